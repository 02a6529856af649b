package wificonf

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/rubus-os/rubus/internal/plaintext"
)

// countries has the codes of ISO 3166-1.
const countries = "" +
	"AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS BT BV BW BY " +
	"BZ CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE EG EH ER ES ET FI FJ FK " +
	"FM FO FR GA GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR " +
	"IS IT JE JM JO JP KE KG KH KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK " +
	"ML MM MN MO MP MQ MR MS MT MU MV MW MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM " +
	"PN PR PS PT PW PY QA RE RO RS RU RW SA SB SC SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF " +
	"TG TH TJ TK TL TM TN TO TR TT TV TW TZ UA UG UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM ZW"

// likelyCountry knows the codes of languages, and the first letters of names, that people take for a country's.
func likelyCountry(code string) string {
	return map[string]string{
		"EN": "GB or US", "JA": "JP", "ZH": "CN", "KO": "KR", "DA": "DK", "EL": "GR", "CS": "CZ", "HE": "IL",
		"HI": "IN", "NB": "NO", "NN": "NO", "SP": "ES", "SW": "SE or CH", "PO": "PL or PT", "IC": "IS", "TU": "TR",
	}[code]
}

var twoLetters = regexp.MustCompile(`^[A-Z]{2}$`)

// CheckRegion returns a country in capitals, or nothing for the whole world. Any two letters
// pass, since a device that has them is online and must stay so; [DoubtRegion] knows more.
func CheckRegion(region string) (string, error) {
	switch upper := strings.ToUpper(strings.TrimSpace(region)); {
	case upper == "" || upper == "00":
		return "", nil
	case upper == "UK":
		return "", errors.New("the region of the United Kingdom is GB")
	case twoLetters.MatchString(upper):
		return upper, nil
	}
	return "", fmt.Errorf("the region %q is not a country's two letters, such as DE", plaintext.Cut(region, 32))
}

// DoubtRegion says what is wrong with a region that [CheckRegion] has returned, or nothing.
func DoubtRegion(region string) string {
	if strings.Contains(countries, region) {
		return ""
	}
	doubt := fmt.Sprintf("the region %s is no country's code, which leaves some channels closed", region)
	if likely := likelyCountry(region); likely != "" {
		return fmt.Sprintf("%s (did you mean %s?)", doubt, likely)
	}
	return doubt + "; give the two letters of the country where the device is, such as DE"
}
