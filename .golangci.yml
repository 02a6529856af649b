version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocognit
    - gocritic
    - intrange
    - makezero
    - nilerr
    - nolintlint
    - predeclared
    - revive
    - unconvert
    - usetesting
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        # These write to a terminal, a buffer or an HTTP client: there is nobody to tell.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    usetesting:
      context-background: false # servers and machines outlive the test's context, to be stopped in its cleanup
      os-create-temp: false
      os-mkdir-temp: false
  exclusions:
    rules:
      # Whatever is written is closed, and checked, before this safety net runs.
      - linters: [errcheck]
        source: '^\s*defer .*(\.Close\(\)|os\.Remove(All)?\(.*\))$'
      - linters: [revive]
        path: ^api/.+/
        text: package-comments # it is in the generated file
      - linters: [gocognit]
        path: model_test\.go # a model is written as one piece, to be read against the rules

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt]
