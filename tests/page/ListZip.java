import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;

/** Reads a zip as a stream, without its directory, and prints each file's name and SHA-256. */
class ListZip {
  public static void main(String[] args) throws Exception {
    try (ZipInputStream zip = new ZipInputStream(Files.newInputStream(Path.of(args[0])))) {
      for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        byte[] digest = MessageDigest.getInstance("SHA-256").digest(zip.readAllBytes());
        System.out.printf("%s %064x\n", entry.getName(), new BigInteger(1, digest));
      }
    }
  }
}
