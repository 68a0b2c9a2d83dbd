// connect TRUSTED PORT: one TLS handshake with localhost.
package main

import (
	"crypto/tls"
	"crypto/x509"
	"log"
	"os"
)

func main() {
	trusted := x509.NewCertPool()
	text, err := os.ReadFile(os.Args[1])
	if err != nil || !trusted.AppendCertsFromPEM(text) {
		log.Fatal("no certificates: ", err)
	}
	config := tls.Config{RootCAs: trusted, ServerName: "localhost"}
	if _, err := tls.Dial("tcp", "127.0.0.1:"+os.Args[2], &config); err != nil {
		log.Fatal(err)
	}
}
