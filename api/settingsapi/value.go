package settingsapi

import "strings"

// Type returns the name of the field that is set: "bool", "int", "float" or
// "string". For a value that is not valid it returns none, or several joined by "+".
func (v Value) Type() string {
	var set []string
	for i, isSet := range []bool{v.Bool != nil, v.Int != nil, v.Float != nil, v.String != nil} {
		if isSet {
			set = append(set, []string{"bool", "int", "float", "string"}[i])
		}
	}
	return strings.Join(set, "+")
}
