"""The certificate that the API and the broker serve: the user's own, or one made here."""

import ipaddress
import socket
import ssl
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from twinrack.errors import CannotStart
from twinrack.stack.secret_files import PEOPLE, SecretFiles

CERTIFICATE = "tls-cert.pem"
KEY = "tls-key.pem"


def hand_out_certificate(secrets: SecretFiles, own: tuple[Path, Path] | None, names: Iterable[str]) -> None:
    """Put the certificate and its key into the folders of the two servers."""
    pair = own or _generated(secrets, names)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(*pair, password="")
    except OSError as error:
        raise CannotStart(
            f"{pair[0]} and {pair[1]} must be a PEM certificate and its key, without a passphrase: {error}"
        ) from None
    for server in ("config-api", "mosquitto"):
        for name, source in zip((CERTIFICATE, KEY), pair, strict=True):
            secrets.write(f"{server}/{name}", source.read_bytes())


def _generated(secrets: SecretFiles, names: Iterable[str]) -> tuple[Path, Path]:
    """Kept from start to start, as clients trust this very one, unless a name is asked for that it lacks."""
    certificate, key = secrets.folder / PEOPLE / CERTIFICATE, secrets.folder / PEOPLE / KEY
    wanted = {_general_name(name) for name in ("localhost", "127.0.0.1", "::1", *names)}
    if certificate.exists() and key.exists():
        extensions = x509.load_pem_x509_certificate(certificate.read_bytes()).extensions
        if wanted <= set(extensions.get_extension_for_class(x509.SubjectAlternativeName).value):
            return certificate, key
    private = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "twinrack")])
    signed = (
        x509.CertificateBuilder(subject, subject, private.public_key(), x509.random_serial_number())
        # The board's clock may not be set yet.
        .not_valid_before(datetime(1970, 1, 1, tzinfo=UTC))
        .not_valid_after(datetime(2099, 12, 31, tzinfo=UTC))
        .add_extension(x509.SubjectAlternativeName({*wanted, _general_name(socket.gethostname())}), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(private.public_key()), critical=False)
        .sign(private, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    certificate.unlink(missing_ok=True)
    secrets.write(
        f"{PEOPLE}/{KEY}", private.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    secrets.write(f"{PEOPLE}/{CERTIFICATE}", signed.public_bytes(pem))
    return certificate, key


def _general_name(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        pass
    try:
        return x509.DNSName(name.encode("idna").decode())
    except UnicodeError:
        raise CannotStart(f"TWINRACK_TLS_NAMES: {name!r} is neither a host name nor an address") from None
