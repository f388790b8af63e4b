"""Who may call, and over what."""

import hashlib
import hmac
from dataclasses import dataclass, field
from pathlib import Path

from ratewise.internal import is_loopback
from ratewise_service.errors import StartError

TOKEN_REFUSAL = "the token is missing or wrong: send it as 'authorization: Bearer TOKEN'"


@dataclass(frozen=True)
class Security:
    """The token and the certificates that guard both the gRPC and the HTTP port."""

    token: str | None = field(default=None, repr=False)
    cert_file: Path | None = None
    key_file: Path | None = None
    client_ca_file: Path | None = None

    @property
    def tls(self) -> bool:
        return self.cert_file is not None

    def admits(self, authorization: str | None) -> bool:
        """Whether the header carries the token. Hashing first hides its length as well."""
        if self.token is None:
            return True
        scheme, _, offered = (authorization or "").partition(" ")
        matches = hmac.compare_digest(_digest(offered.strip()), _digest(self.token))
        return matches and scheme.lower() == "bearer"

    def check_exposure(self, flag: str, host: str) -> None:
        """Refuse to listen beyond loopback unless callers are both encrypted and known."""
        if not (is_loopback(host) or (self.tls and (self.token or self.client_ca_file))):
            raise StartError(
                f"{flag} {host} is reachable from other machines, which needs TLS (--tls-cert and"
                " --tls-key) and either a token (--token-file) or client certificates"
                " (--tls-client-ca). Pass --insecure to do without."
            )


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()
