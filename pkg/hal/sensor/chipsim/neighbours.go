package chipsim

// These are no sensors of ours, but have the same addresses.

// Registers is any chip with a pointer that wraps around at the end of its registers, such as a real-time clock.
type Registers struct {
	Memory []byte

	pointer int
}

// Write implements [Model].
func (r *Registers) Write(data []byte) error {
	r.pointer = int(data[0]) % len(r.Memory)
	for _, value := range data[1:] {
		r.Memory[r.pointer], r.pointer = value, (r.pointer+1)%len(r.Memory)
	}
	return nil
}

// Read implements [Model].
func (r *Registers) Read(data []byte) error {
	for i := range data {
		data[i], r.pointer = r.Memory[r.pointer], (r.pointer+1)%len(r.Memory)
	}
	return nil
}

// Multiplexer is a PCA954x. Its one register takes any byte, and keeps the bits of Mask.
type Multiplexer struct{ Mask, Control byte }

// Write implements [Model].
func (m *Multiplexer) Write(data []byte) error {
	m.Control = m.Control&^m.Mask | data[len(data)-1]&m.Mask
	return nil
}

// Read implements [Model].
func (m *Multiplexer) Read(data []byte) error {
	for i := range data {
		data[i] = m.Control
	}
	return nil
}

// MCP342x is that converter. It takes any byte for its Setting, which follows the Result in a read, over and over.
type MCP342x struct {
	Setting byte
	Result  int32
}

// Write implements [Model].
func (m *MCP342x) Write(data []byte) error {
	m.Setting = data[0] & 0x7f
	return nil
}

// Read implements [Model].
func (m *MCP342x) Read(data []byte) error {
	result := []byte{byte(m.Result >> 16), byte(m.Result >> 8), byte(m.Result)}
	if m.Setting&0x0c != 0x0c { // it has less than 18 bits
		result = result[1:]
	}
	for i, stale := copy(data, result), byte(0); i < len(data); i, stale = i+1, 0x80 {
		data[i] = m.Setting | stale
	}
	return nil
}
