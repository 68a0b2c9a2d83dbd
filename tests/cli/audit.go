// Audits a log's folder by the C2SP specifications alone: the note, the tiles and the root.
package main

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
)

func read(name string) []byte {
	data, err := os.ReadFile(os.Args[1] + "/" + name)
	if err != nil {
		log.Fatal(err)
	}
	return data
}

func tile(level string, index, count int) []byte {
	name := fmt.Sprintf("public/tile/%s/%03d", level, index)
	if width := count - 256*index; width < 256 {
		name += fmt.Sprintf(".p/%d", width)
	}
	return read(name)
}

func hash(parts ...[]byte) []byte {
	sum := sha256.Sum256(bytes.Join(parts, nil))
	return sum[:]
}

func root(leaves [][]byte) []byte {
	if len(leaves) == 1 {
		return leaves[0]
	}
	k := 1
	for 2*k < len(leaves) {
		k *= 2
	}
	return hash([]byte{1}, root(leaves[:k]), root(leaves[k:]))
}

func check(ok bool, what string) {
	if !ok {
		log.Fatal("wrong: ", what)
	}
}

func main() {
	vkey := strings.SplitN(strings.TrimSpace(string(read("log.vkey"))), "+", 3)
	key, _ := base64.StdEncoding.DecodeString(vkey[2])
	lines := strings.Split(string(read("public/checkpoint")), "\n")
	signature, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(lines[4], "— "+vkey[0]+" "))
	check(lines[0] == vkey[0] && bytes.Equal(signature[:4], hash([]byte(vkey[0]+"\n"), key)[:4]), "key id")
	check(ed25519.Verify(key[1:], []byte(strings.Join(lines[:4], "\n")), signature[4:]), "signature")

	size, _ := strconv.Atoi(lines[1])
	var leaves, uppers [][]byte
	for index := 0; len(leaves) < size; index++ {
		for bundle := tile("entries", index, size); len(bundle) > 0; {
			end := 2 + int(bundle[0])<<8 + int(bundle[1])
			leaves, bundle = append(leaves, hash([]byte{0}, bundle[2:end])), bundle[end:]
		}
		check(bytes.Equal(tile("0", index, size), bytes.Join(leaves[256*index:], nil)), "tile of level 0")
		if len(leaves)%256 == 0 {
			uppers = append(uppers, root(leaves[256*index:]))
		}
	}
	check(bytes.Equal(tile("1", 0, size/256), bytes.Join(uppers, nil)), "tile of level 1")
	check(base64.StdEncoding.EncodeToString(root(leaves)) == lines[2], "root")
}
