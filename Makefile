# "make run" and "make test" are the two commands to know. docs/testing.md has the rest.

LINT_VERSION := v2.15.0
LINT := build/golangci-lint-$(LINT_VERSION)
MODULE := github.com/rubus-os/rubus
SWEEP := TestPowerCanGoAtEveryWrite
FUZZTIME ?= 20s
CUTS ?= 100
SEED ?= 1
ROUNDS ?= 5
SOAK ?= 30m
IDLE ?= 1h

.PHONY: run sim tool image test test-short test-long unit unit-tools rigs gok powercuts bench soak dist lint check generate fuzz clean

run: tool
	@scripts/need qemu-system-aarch64
	build/rubus vm $(ARGS)

sim: tool
	build/rubus sim $(ARGS)

# The go command knows what is up to date.
tool:
	go build -o build/rubus ./cmd/rubus

image: tool
	build/rubus image

test: rigs unit
	go test -vet=off -count=1 -timeout 80m -parallel 3 ./test

test-long: rigs
	go test -vet=off -count=1 -timeout 0 -parallel 3 -run '$(RUN)' ./test -long

test-short: unit
	go test -count=1 -timeout 20m -short ./test

# The flags are the simulator's, which then finds most packages compiled. "make lint" has vet.
# The sweep of power cuts has one goroutine, and would take five times as long with -race.
unit: unit-tools
	go test -vet=off -race -trimpath -tags netgo,osusergo -skip $(SWEEP) $$(go list ./... | grep -v '/test$$')
	go test -vet=off -run $(SWEEP) ./internal/update

unit-tools:
	@scripts/need gcc sfdisk sgdisk fsck.vfat mtype unsquashfs e2fsck mkfs.exfat python3

rigs: unit-tools
	@scripts/need qemu-system-aarch64 qemu-system-x86_64 chromium
	@scripts/lab build/lab

# gok builds each package in the nearest module under builddir/. This one has the
# checkout's own requirements, so gok builds the same versions as rubus.
gok: tool
	build/rubus wifi firmware $(ARGS)
	mkdir -p builddir
	cp go.mod go.sum builddir/
	cd builddir && go mod edit -module gokrazy/build/rubus -require $(MODULE)@v0.0.0 -replace $(MODULE)=..
	@echo 'Now run: gok -i "$(CURDIR)" update'

powercuts:
	@scripts/need qemu-system-aarch64 e2fsck fsck.vfat sfdisk sgdisk unsquashfs
	go test -count=1 -timeout 0 -parallel 2 -v -run PowerCuts ./test -cuts $(CUTS) -seed $(SEED)

bench:
	@scripts/need qemu-system-aarch64 qemu-system-x86_64
	@scripts/lab build/lab
	go test -v -timeout 0 -run '^$$' -bench 'Boot|Restart|Edit|EnableToAddress' -benchtime $(ROUNDS)x ./test
	go test -v -timeout 0 -run '^$$' -bench 'Call|Growth|SensorStream|Idle' -benchtime 1x ./test -idle $(IDLE)

soak:
	@scripts/need qemu-system-aarch64 e2fsck
	go test -count=1 -timeout 0 -v -run Soak ./test -soak $(SOAK) -seed $(SEED)

dist: tool
	build/rubus wifi firmware $(ARGS)
	SOURCE_DATE_EPOCH=$${SOURCE_DATE_EPOCH:-$$(git log -1 --format=%ct)} go run ./cmd/dist

# The simulator's files are behind a build tag, so they take a second run.
lint: export GOGC = 400
lint: $(LINT)
	$(LINT) run ./...
	$(LINT) run --build-tags rubussim ./cmd/... ./internal/mains/...

$(LINT):
	GOBIN=$(CURDIR)/build go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv build/golangci-lint $@

# For arm64 it has an image's flags, so that the tests find it compiled.
check: export GOGC = 400
check:
	go mod tidy -diff
	GOOS=linux GOARCH=amd64 go build ./...
	CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go build -trimpath -tags gokrazy,netgo,osusergo ./...
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 go build -o /dev/null ./cmd/rubus

generate:
	go run ./cmd/stubgen -reference docs/reference.md api examples pkg

fuzz:
	@grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z0-9]*' internal pkg | while IFS=: read -r file name; do \
		go test -run '^$$' -fuzz "^$${name#func }$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x "./$${file%/*}" || exit 1; \
	done

clean:
	rm -rf build builddir
