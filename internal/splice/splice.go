// Package splice joins two connections.
package splice

import (
	"io"
	"sync"
)

// Join copies both ways until both have ended. The end of one direction is passed on, and a failure closes all.
func Join(a, b io.ReadWriteCloser) {
	var copying sync.WaitGroup
	for _, ends := range [][2]io.ReadWriteCloser{{a, b}, {b, a}} {
		copying.Go(func() {
			_, err := io.Copy(ends[0], ends[1])
			if half, can := ends[0].(interface{ CloseWrite() error }); err != nil || !can || half.CloseWrite() != nil {
				_, _ = a.Close(), b.Close()
			}
		})
	}
	copying.Wait()
}
