"""Keys derived from a locomotive's key, and the sealing of frames with them."""

from collections.abc import Iterable

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import constant_time, hashes, hmac
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from files.errors import InputError
from link.protocol.frames import HEADER, MAX_ADDRESS, PREFIX, TAG_BYTES, Kind, first_byte

KEY_BYTES = 32
_GCM_NONCE_BYTES = 12


def _derive(secret: bytes, salt: bytes | None, purpose: bytes, address: int, length: int) -> bytes:
    return HKDF(hashes.SHA256(), length, salt, b"mals link 1 " + purpose + address.to_bytes(2)).derive(secret)


class LocomotiveKey:
    """One long-term key, bound to one address. It signs handshakes and is the root of every session."""

    __slots__ = ("_signing_key", "address", "secret")

    def __init__(self, address: int, secret: bytes) -> None:
        if not 1 <= address <= MAX_ADDRESS:
            raise InputError(f"address {address} is outside 1 to {MAX_ADDRESS}")
        if len(secret) != KEY_BYTES:
            raise InputError(f"the key of address {address} has {len(secret)} bytes, not {KEY_BYTES}")
        self.address = address
        self.secret = secret
        self._signing_key = _derive(secret, None, b"handshake", address, KEY_BYTES)

    def sign(self, kind: Kind, renews: int, body: bytes) -> bytes:
        message = PREFIX.pack(first_byte(kind), self.address, renews) + body
        return message + self._tag(message)

    def signed(self, frame: bytes) -> bool:
        return constant_time.bytes_eq(self._tag(frame[:-TAG_BYTES]), frame[-TAG_BYTES:])

    def _tag(self, message: bytes) -> bytes:
        code = hmac.HMAC(self._signing_key, hashes.SHA256())
        code.update(message)
        return code.finalize()[:TAG_BYTES]


def bind_keys(address: int, secrets: bytes | Iterable[bytes]) -> list[LocomotiveKey]:
    return [LocomotiveKey(address, secret) for secret in ([secrets] if isinstance(secrets, bytes) else secrets)]


def handshake_body(frame: bytes) -> bytes:
    return frame[PREFIX.size : -TAG_BYTES]


class Session:
    """The keys of one handshake: one for each direction."""

    __slots__ = ("_receiving", "_sending", "id", "key")

    def __init__(self, key: LocomotiveKey, challenge: bytes, *, on_board: bool) -> None:
        material = _derive(key.secret, challenge, b"session", key.address, 2 * KEY_BYTES + 2)
        up, down = AESGCM(material[:KEY_BYTES]), AESGCM(material[KEY_BYTES : 2 * KEY_BYTES])
        self._sending, self._receiving = (up, down) if on_board else (down, up)
        self.id = int.from_bytes(material[2 * KEY_BYTES :]) or 1
        self.key = key

    def seal(self, header: bytes, slot: int, payload: bytes) -> bytes:
        """The whole slot number is the nonce, so a slot must never be sealed twice."""
        return header + self._sending.encrypt(slot.to_bytes(_GCM_NONCE_BYTES), payload, header)

    def open(self, frame: bytes, slot: int) -> bytes | None:
        try:
            return self._receiving.decrypt(slot.to_bytes(_GCM_NONCE_BYTES), frame[HEADER.size :], frame[: HEADER.size])
        except InvalidTag:
            return None
