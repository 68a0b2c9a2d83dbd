// Verifies leaf.pem through sub.pem to root.pem, in each folder that is named.
package main

import (
	"crypto/x509"
	"encoding/pem"
	"log"
	"os"
)

func load(path string) *x509.Certificate {
	text, err := os.ReadFile(path)
	if err != nil {
		log.Fatal(err)
	}
	block, _ := pem.Decode(text)
	cert, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		log.Fatal(path, ": ", err)
	}
	return cert
}

func main() {
	for _, folder := range os.Args[1:] {
		options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool()}
		options.Roots.AddCert(load(folder + "/root.pem"))
		options.Intermediates.AddCert(load(folder + "/sub.pem"))
		if _, err := load(folder + "/leaf.pem").Verify(options); err != nil {
			log.Fatal(folder, ": ", err)
		}
	}
}
