// Verifies a CRL with Go's crypto/x509. Usage: crl ISSUER CRL
package main

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func der(path string) []byte {
	block, _ := pem.Decode(must(os.ReadFile(path)))
	return block.Bytes
}

func main() {
	crl := must(x509.ParseRevocationList(der(os.Args[2])))
	must(0, crl.CheckSignatureFrom(must(x509.ParseCertificate(der(os.Args[1])))))
	fmt.Printf("number %v, %d entries\n", crl.Number, len(crl.RevokedCertificates))
}
