// Judges a certificate by a CRL with Java's PKIX validator. Usage: Crl ROOT CRL CERT
import java.io.FileInputStream;
import java.security.cert.*;
import java.util.List;
import java.util.Set;

public class Crl {
	public static void main(String[] args) throws Exception {
		var factory = CertificateFactory.getInstance("X.509");
		var root = (X509Certificate) factory.generateCertificate(new FileInputStream(args[0]));
		var crls = factory.generateCRLs(new FileInputStream(args[1]));
		var cert = factory.generateCertificate(new FileInputStream(args[2]));
		var parameters = new PKIXParameters(Set.of(new TrustAnchor(root, null)));

		parameters.addCertStore(CertStore.getInstance("Collection", new CollectionCertStoreParameters(crls)));
		try {
			CertPathValidator.getInstance("PKIX").validate(factory.generateCertPath(List.of(cert)), parameters);
			System.out.println("valid");
		} catch (CertPathValidatorException refusal) {
			System.out.println(refusal.getReason());
		}
	}
}
