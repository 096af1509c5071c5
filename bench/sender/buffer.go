package main

import (
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// setServerBuffer sizes the receive buffer of the server's UDP socket, because some servers have no setting for it
// and would lose datagrams for that reason alone. It returns false without the right to borrow the server's sockets.
func setServerBuffer(pid, port, bytes int) bool {
	process, err := unix.PidfdOpen(pid, 0)
	if err != nil {
		return false
	}
	defer unix.Close(process)
	entries, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	for _, entry := range entries {
		number, _ := strconv.Atoi(entry.Name())
		fd, err := unix.PidfdGetfd(process, number, 0)
		if err != nil {
			continue
		}
		done := isUDPOn(fd, port) && unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, bytes) == nil
		unix.Close(fd)
		if done {
			return true
		}
	}
	return false
}

func isUDPOn(fd, port int) bool {
	kind, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE)
	name, _ := unix.Getsockname(fd)
	address, ok := name.(*unix.SockaddrInet4)
	return ok && kind == unix.SOCK_DGRAM && address.Port == port
}
