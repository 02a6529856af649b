package stubgen

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/varlink/go/varlink/idl"
)

var initialisms = map[string]string{
	"bssid": "BSSID", "utc": "UTC", "ns": "Nanos", "cpu": "CPU", "dhcp": "DHCP", "dns": "DNS", "gpio": "GPIO", "i2c": "I2C", "id": "ID",
	"ip": "IP", "mac": "MAC", "mtu": "MTU", "ntp": "NTP", "pid": "PID", "psk": "PSK", "pwm": "PWM", "sae": "SAE",
	"soc": "SoC", "spi": "SPI", "ssid": "SSID", "uid": "UID", "url": "URL", "usb": "USB", "uuid": "UUID",
	"us": "Micros", "ms": "Millis",
}

// goName turns boot_id into BootID, and period_us into PeriodMicros.
func goName(name string) string {
	var b strings.Builder
	for word := range strings.SplitSeq(name, "_") {
		if known, ok := initialisms[word]; ok {
			b.WriteString(known)
		} else if word != "" {
			b.WriteString(strings.ToUpper(word[:1]) + word[1:])
		}
	}
	return b.String()
}

// goType returns the Go type for t. An optional value is its zero when absent;
// only structs, and the fields of a union, become pointers.
func (g *generator) goType(t *idl.Type, union bool) string {
	switch t.Kind {
	case idl.TypeBool:
		return "bool"
	case idl.TypeInt:
		return "int64"
	case idl.TypeFloat:
		return "float64"
	case idl.TypeString:
		return "string"
	case idl.TypeObject:
		g.use("encoding/json")
		return "json.RawMessage"
	case idl.TypeArray:
		return "[]" + g.goType(t.ElementType, false)
	case idl.TypeMap:
		return "map[string]" + g.goType(t.ElementType, false)
	case idl.TypeMaybe:
		inner := t.ElementType
		if union || (inner.Kind == idl.TypeAlias && g.alias(inner.Alias).Kind == idl.TypeStruct) {
			return "*" + g.goType(inner, false)
		}
		return g.goType(inner, false)
	}
	return t.Alias
}

func (g *generator) enum(name string, t *idl.Type) {
	m := g.members[name]
	g.comment(m.doc)
	g.printf("type %s string\n\n// The values of %[1]s.\nconst (\n", name)
	var values []string
	for _, field := range t.Fields {
		values = append(values, name+goName(field.Name))
		g.comment(m.fields[fieldKey{field.Name, false}])
		g.printf("%s %s = %q\n", values[len(values)-1], name, field.Name)
	}
	g.printf(")\n\n// Known reports whether v is a value that this release defines.\n")
	g.printf("func (v %s) Known() bool {\nswitch v {\ncase %s:\nreturn true\n}\nreturn false\n}\n\n", name, strings.Join(values, ", "))
}

func (g *generator) structure(name string, m *member, t *idl.Type, reply, files bool) {
	g.printf("type %s struct {\n", name)
	if files {
		g.printf("ipc.Attachment\n")
	}
	var defaults strings.Builder
	for _, field := range t.Fields {
		goType, option := g.goType(field.Type, m.has("union")), ""
		switch field.Type.Kind {
		case idl.TypeMaybe:
			option = ",omitzero"
		case idl.TypeArray, idl.TypeMap:
			fmt.Fprintf(&defaults, "if v.%s == nil {\nv.%[1]s = %s{}\n}\n", goName(field.Name), goType)
		}
		g.comment(m.fields[fieldKey{field.Name, reply}])
		g.printf("%s %s `json:\"%s%s\"`\n", goName(field.Name), goType, field.Name, option)
	}
	g.printf("}\n\n")
	if defaults.Len() > 0 {
		g.use("encoding/json")
		g.printf("// MarshalJSON writes a nil list or map as an empty one, as varlink requires.\n")
		g.printf("func (v %s) MarshalJSON() ([]byte, error) {\ntype plain %[1]s\n%sreturn json.Marshal(plain(v))\n}\n\n", name, &defaults)
	}
}

// errorType writes an error whose message is the first sentence of its comment,
// followed by its fields.
func (g *generator) errorType(e *idl.Error) {
	m := g.members[e.Name]
	g.comment(m.doc)
	g.structure(e.Name, m, e.Type, false, false)
	g.printf("// ErrorName implements [ipc.TypedError].\n")
	g.printf("func (%s) ErrorName() string { return Name + %q }\n\n", e.Name, "."+e.Name)

	sentence, _, _ := strings.Cut(strings.Join(m.doc, " ")+" ", ". ")
	letters := []rune(strings.TrimSpace(sentence))
	letters[0] = unicode.ToLower(letters[0])
	if len(e.Type.Fields) == 0 {
		g.printf("func (%s) Error() string { return %q }\n\n", e.Name, string(letters))
		return
	}
	g.use("fmt")
	var verbs, args []string
	for _, field := range e.Type.Fields {
		verb := " %v"
		if g.goType(field.Type, false) == "string" {
			verb = " %q"
		}
		verbs, args = append(verbs, field.Name+verb), append(args, "e."+goName(field.Name))
	}
	format := strings.ReplaceAll(string(letters), "%", "%%") + ": " + strings.Join(verbs, ", ")
	g.printf("func (e %s) Error() string {\nreturn fmt.Sprintf(%q, %s)\n}\n\n", e.Name, format, strings.Join(args, ", "))
}
