package mdns

import (
	"errors"

	"golang.org/x/net/dns/dnsmessage"
)

// unpack reads what is sound in a message. Hosts put many questions and records into one, and
// dnsmessage refuses all of it for a single one, such as that of a printer with a dot in its name.
func unpack(data []byte) (m dnsmessage.Message, err error) {
	var p dnsmessage.Parser
	if m.Header, err = p.Start(data); err != nil {
		return m, err
	}
	m.Questions = section(&p, (*dnsmessage.Parser).Question, p.SkipQuestion)
	m.Answers = section(&p, (*dnsmessage.Parser).Answer, p.SkipAnswer)
	m.Authorities = section(&p, (*dnsmessage.Parser).Authority, p.SkipAuthority)
	m.Additionals = section(&p, (*dnsmessage.Parser).Additional, p.SkipAdditional)
	return m, nil
}

// section reads each entry with a copy of the parser, which loses its place at an error.
// Where an entry cannot even be skipped, this section ends, and the later ones are empty.
func section[T any](p *dnsmessage.Parser, read func(*dnsmessage.Parser) (T, error), skip func() error) (list []T) {
	for {
		attempt := *p
		entry, err := read(&attempt)
		if errors.Is(err, dnsmessage.ErrSectionDone) {
			*p = attempt
			return list
		}
		if skip() != nil {
			return list
		}
		if err == nil {
			list = append(list, entry)
		}
	}
}
