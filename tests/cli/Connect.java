// Connect TRUSTED PORT: one TLS handshake with localhost.
import java.io.FileInputStream;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;

class Connect {
	public static void main(String[] args) throws Exception {
		var store = KeyStore.getInstance("PKCS12");
		store.load(null, null);
		for (var cert : CertificateFactory.getInstance("X.509").generateCertificates(new FileInputStream(args[0])))
			store.setCertificateEntry("entry" + store.size(), cert);
		var trust = TrustManagerFactory.getInstance("PKIX");
		trust.init(store);
		var context = SSLContext.getInstance("TLS");
		context.init(null, trust.getTrustManagers(), null);
		((SSLSocket) context.getSocketFactory().createSocket("127.0.0.1", Integer.parseInt(args[1]))).startHandshake();
	}
}
