package main

import (
	"encoding/binary"
	"net"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	maxBatch     = 64
	stallTimeout = 30 * time.Second
)

// send delivers up to maxBatch messages.
type send func(messages [][]byte) error

func dial(transport, address string, pods int) (send, error) {
	conn, err := net.Dial(transport, address)
	if err != nil {
		return nil, err
	}
	switch transport {
	case "tcp":
		return streamSender(conn, func(b, message []byte) []byte {
			return append(append(b, message...), '\n')
		}), nil
	case "unix":
		return streamSender(conn, func(b, message []byte) []byte {
			return append(binary.LittleEndian.AppendUint32(b, uint32(len(message))), message...)
		}), nil
	}
	return datagramSender(conn, pods)
}

func streamSender(conn net.Conn, frame func(b, message []byte) []byte) send {
	var buffer []byte
	return func(messages [][]byte) error {
		buffer = buffer[:0]
		for _, message := range messages {
			buffer = frame(buffer, message)
		}
		if err := conn.SetWriteDeadline(time.Now().Add(stallTimeout)); err != nil {
			return err
		}
		_, err := conn.Write(buffer)
		return err
	}
}

type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// datagramSender uses a blocking socket, so a full Unix queue slows the sender down instead of losing datagrams.
// The pods send in turn, as they do in traffic.
func datagramSender(conn net.Conn, pods int) (send, error) {
	file, err := conn.(interface{ File() (*os.File, error) }).File()
	if err != nil {
		return nil, err
	}
	timeout := unix.NsecToTimeval(stallTimeout.Nanoseconds())
	if err := unix.SetsockoptTimeval(int(file.Fd()), unix.SOL_SOCKET, unix.SO_SNDTIMEO, &timeout); err != nil {
		return nil, err
	}
	fd, err := unix.Dup(int(file.Fd()))
	if err != nil {
		return nil, err
	}
	sources := make([][]byte, pods)
	for i := range sources {
		sources[i] = unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: [4]byte{127, 1, byte((i + 1) >> 8), byte(i + 1)}})
	}
	pod := 0
	var vectors [maxBatch]unix.Iovec
	var headers [maxBatch]mmsghdr
	return func(messages [][]byte) error {
		for i, message := range messages {
			vectors[i].Base = &message[0]
			vectors[i].SetLen(len(message))
			headers[i].header = unix.Msghdr{Iov: &vectors[i], Iovlen: 1}
			if pods > 0 {
				headers[i].header.Control = &sources[pod][0]
				headers[i].header.SetControllen(len(sources[pod]))
				pod = (pod + 1) % pods
			}
		}
		for done := 0; done < len(messages); {
			n, _, errno := unix.RawSyscall6(
				unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&headers[done])), uintptr(len(messages)-done), 0, 0, 0)
			if errno == 0 {
				done += int(n)
			} else if errno != unix.EINTR {
				return errno
			}
		}
		return nil
	}, nil
}
