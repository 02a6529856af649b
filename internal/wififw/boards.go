package wififw

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A chip is what brcmfmac tells apart by id and revision, in its table in sdio.c.
type chip struct {
	stem   string
	boards []board
	// tabled is set if its channels are in a file of their own.
	tabled bool
}

// A board has the first compatible string of its device tree, after "raspberrypi,".
type board struct{ name, compatible string }

// The Zero 2 W and the Compute Module 4 are each made with two chips.
var (
	zeroWith43436s = board{"Zero 2 W with the 43436s chip", "model-zero-2-w"}

	chips = []chip{
		{"brcmfmac43455-sdio", []board{
			{"3 A+", "3-model-a-plus"}, {"3 B+", "3-model-b-plus"}, {"4", "4-model-b"}, {"5", "5-model-b"},
			{"500", "500"}, {"CM4 with the 43455 chip", "4-compute-module"}, {"CM5", "5-compute-module"},
		}, true},
		{"brcmfmac43456-sdio", []board{{"400", "400"}, {"CM4 with the 43456 chip", "4-compute-module"}}, true},
		{"brcmfmac43430-sdio", []board{{"3 B", "3-model-b"}, zeroWith43436s}, false},
		{"brcmfmac43430b0-sdio", []board{{"Zero 2 W with the 43436 chip", "model-zero-2-w"}}, true},
	}
)

func (c chip) fileOf(b board, suffix string) string {
	return fmt.Sprintf("brcm/%s.raspberrypi,%s%s", c.stem, b.compatible, suffix)
}

// serves asks as brcmfmac does: for the board's own file, and then for the chip's.
func (f files) serves(c chip, b board, suffix string) bool {
	return f.hasContent(c.fileOf(b, suffix)) || f.hasContent("brcm/"+c.stem+suffix)
}

func (f files) hasContent(name string) bool { return len(f[f.resolve(name)].data) > 0 }

// checkChip returns what is missing for a chip's boards, and whether it works on any.
func (f files) checkChip(c chip) (notes []string, works bool) {
	var lacking, suffixes []string
	untabled := false
	for _, b := range c.boards {
		served := func(suffix string) bool { return f.serves(c, b, suffix) }
		missing := slices.DeleteFunc([]string{".bin", ".txt"}, served)
		if len(missing) > 0 {
			lacking, suffixes = append(lacking, b.name), append(suffixes, missing...)
			continue
		}
		works, untabled = true, untabled || (c.tabled && !f.serves(c, b, ".clm_blob"))
		if b == zeroWith43436s && !f.hasContent(c.fileOf(b, ".bin")) { // it has the id of another maker's chip
			notes = append(notes, fmt.Sprintf("the Pi %s may have no Wi-Fi: without %s it gets another chip's firmware",
				b.name, c.fileOf(b, ".bin")))
		}
	}
	if slices.Sort(suffixes); len(lacking) > 0 {
		notes = append(notes, fmt.Sprintf("the Pi %s will have no Wi-Fi: that needs brcm/%s%s",
			listed(lacking), c.stem, listed(slices.Compact(suffixes))))
	}
	if untabled {
		notes = append(notes, fmt.Sprintf("channels may be missing: their table is brcm/%s.clm_blob", c.stem))
	}
	return notes, works
}

func listed(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}

// check returns what is missing for some boards, and fails if the firmware would work on none.
func (f files) check() (notes []string, err error) {
	if err := f.checkLinks(); err != nil {
		return nil, err
	}
	usable := false
	for _, c := range chips {
		missing, works := f.checkChip(c)
		notes, usable = append(notes, missing...), usable || works
	}
	if !usable {
		return nil, errors.New("it has no Pi's firmware, such as brcm/brcmfmac43455-sdio.bin with its .txt")
	}
	if !f.hasContent("regulatory.db") || !f.hasContent("regulatory.db.p7s") {
		notes = append(notes, "a region will have no effect: that needs regulatory.db and regulatory.db.p7s; "+
			"give the package wireless-regdb with a second --wifi-firmware")
	}
	return notes, nil
}
