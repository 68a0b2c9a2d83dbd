// Verifies leaf.pem through sub.pem to root.pem, in each folder that is named.
import java.io.FileInputStream;
import java.security.cert.*;
import java.util.*;

class Verify {
    public static void main(String[] folders) throws Exception {
        CertificateFactory factory = CertificateFactory.getInstance("X.509");
        for (String folder : folders) {
            List<X509Certificate> chain = new ArrayList<>();
            for (String name : List.of("leaf", "sub", "root"))
                chain.add((X509Certificate) factory.generateCertificate(new FileInputStream(folder + "/" + name + ".pem")));
            PKIXParameters parameters = new PKIXParameters(Set.of(new TrustAnchor(chain.remove(2), null)));
            parameters.setRevocationEnabled(false);
            CertPathValidator.getInstance("PKIX").validate(factory.generateCertPath(chain), parameters);
        }
    }
}
