package wificonf

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/internal/textfile"
)

// A key that is not a plain word is never shown, since it may be a part of a password.
var assignment = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([A-Za-z][A-Za-z0-9_-]{0,39})[ \t\x{a0}]*=[ \t\x{a0}]*(.*)$`)
})

// A supplicantFile is a wpa_supplicant.conf that is being read.
type supplicantFile struct {
	Settings
	blocks []*block
	open   *block
	// foreign is the line of an open block that is no network.
	foreign int
	// frequencies are for each network that has none of its own.
	frequencies []int64
}

func parseSupplicant(file textfile.File) (Settings, error) {
	var f supplicantFile
	at := func(line int) textfile.Position { return textfile.Position{File: file.Name, Line: line} }
	for i, line := range strings.Split(file.Text, "\n") {
		err := f.read(withoutComment(line), i+1)
		if errors.Is(err, errNoAssignment) {
			return Settings{}, file.SyntaxError(i+1, err.Error())
		} else if err != nil {
			return Settings{}, at(i+1).Errorf("%w", err)
		}
	}
	if f.open != nil {
		return Settings{}, at(f.open.line).Errorf("the network is not closed with }")
	} else if f.foreign != 0 {
		return Settings{}, at(f.foreign).Errorf("the block is not closed with }")
	}
	for _, b := range f.blocks {
		if err := f.take(b); err != nil {
			return Settings{}, at(b.lineOf(err)).Errorf("%w", err)
		}
	}
	return f.Settings, nil
}

var errNoAssignment = errors.New("the line is not of the form key=value")

func (f *supplicantFile) read(text string, line int) error {
	var key, value string
	if match := assignment().FindStringSubmatch(text); match != nil {
		key, value = strings.ToLower(match[1]), match[2]
	}
	switch {
	case text == "":
	case text == "}" && f.open == nil && f.foreign == 0:
		return errors.New("this } closes no network")
	case text == "}":
		f.open, f.foreign = nil, 0
	case f.foreign != 0 && key == "network":
		return fmt.Errorf("the block on line %d is not closed with }", f.foreign)
	case f.foreign != 0:
	case key == "":
		return errNoAssignment
	case key == "network" && f.open != nil:
		return fmt.Errorf("the network on line %d is not closed with }", f.open.line)
	case key == "network" && value != "{":
		return errors.New("network={ stands on a line of its own, and so does each of its keys")
	case key == "network":
		f.open = &block{line, map[string]string{}, map[string]int{}}
		f.blocks = append(f.blocks, f.open)
	case f.open != nil:
		return f.open.set(key, value, line)
	case key == "cred" && value == "{":
		f.foreign = line
		f.skip(line, "", "Rubus does not do Passpoint")
	case strings.HasPrefix(key, "blob-base64-") && value == "{": // a certificate, for a network that is skipped
		f.foreign = line
	default:
		return f.setGlobal(key, value, line)
	}
	return nil
}

// withoutComment follows wpa_supplicant: text runs from the first quote to the last, and may hold a #.
// A comment after the text may hold quotes too.
func withoutComment(line string) string {
	hash, first := strings.IndexByte(line, '#'), strings.IndexByte(line, '"')
	if first >= 0 && first < hash {
		last := strings.LastIndexByte(line, '"')
		if end := commentAfterText.FindStringIndex(line[first+1:]); end != nil && !strings.Contains(line[first+1:][:end[0]], `"`) && strings.Count(line, `"`)%2 == 0 {
			last = first + 1 + end[0]
		}
		if hash = strings.IndexByte(line[last:], '#'); hash >= 0 {
			hash += last
		}
	}
	if hash >= 0 {
		line = line[:hash]
	}
	return strings.TrimSpace(line)
}

var commentAfterText = regexp.MustCompile(`"[ \t]+#`)

func (f *supplicantFile) setGlobal(key, value string, line int) (err error) {
	switch {
	case key == "country":
		f.Region, err = CheckRegion(strings.Trim(value, `"`))
		f.warn(line, DoubtRegion(f.Region))
	case key == "freq_list":
		f.frequencies = f.frequencyList(value, line)
	case globalKeys.has(key):
		f.notHonoured(line, key, departure(key, value))
	case networkKeys.has(key):
		err = fmt.Errorf("%s belongs between network={ and }", key)
	default:
		err = fmt.Errorf("unknown key %q%s", key, textfile.Suggest(key, globalKeys.whole()))
	}
	return err
}

func (s *Settings) notHonoured(line int, key, instead string) {
	if instead != "" {
		s.warn(line, key+" is not honoured: "+instead)
	}
}

// frequencyList passes over a list with a mistake, and warns: the rest of it might leave no way in.
func (s *Settings) frequencyList(value string, line int) (frequencies []int64) {
	for _, word := range words(value) {
		f, err := strconv.ParseInt(word, 10, 64)
		switch {
		case err != nil:
			err = errors.New("it takes frequencies in MHz, such as 2412 2437 2462")
		case f == 0: // wpa_supplicant's end of the list
			return frequencies
		case len(frequencies) == maxFrequencies:
			err = fmt.Errorf("it takes up to %d frequencies", maxFrequencies)
		default:
			err = checkFrequency(f)
		}
		if err != nil {
			s.notHonoured(line, "freq_list", err.Error())
			return nil
		}
		frequencies = append(frequencies, f)
	}
	return frequencies
}

// take adds a block to the networks, or to what is skipped.
func (f *supplicantFile) take(b *block) error {
	if why := b.unjoinable(); why != "" {
		f.skip(b.line, b.shownName(), why)
		return nil
	}
	n, err := b.network()
	if err != nil {
		return err
	}
	frequencies := f.frequencies
	if b.has("freq_list") {
		frequencies = f.frequencyList(b.values["freq_list"], b.lines["freq_list"])
	}
	if n.Limits, err = b.limits(n, frequencies); err != nil {
		return err
	}
	for key, line := range b.lines {
		f.notHonoured(line, key, b.departure(n, key))
	}
	f.Networks = append(f.Networks, n)
	return nil
}
