"""Users and their bearer tokens. Only a token's hash is stored."""

import hashlib
import re
import secrets
import time
from dataclasses import dataclass

from baranov_server.jobs.database import Database
from baranov_server.problems import InputError, Problem

NOBODY = ""
"""The owner of the jobs on a server without users."""


@dataclass(frozen=True)
class Token:
    """The record of a token, without its secret."""

    id: str
    user: str
    created_at: float
    revoked_at: float | None


def _hash(token: str) -> str:
    # A token is 256 random bits, so a slow, salted hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class Users:
    """The server's users and their tokens.

    Every answer comes from the database, so that changes reach a running server at once.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def add_token(self, user: str, *, adopt: bool = False) -> str:
        """A new token, and the user too if new. `adopt` gives them the jobs that have no owner."""
        if not re.fullmatch(r"\w[\w.@-]{0,63}", user):
            raise InputError(Problem("a user's name is up to 64 letters, digits and . @ - _"))
        token_id = secrets.token_hex(4)
        token, now = f"baranov_{token_id}_{secrets.token_urlsafe(32)}", time.time()
        with self._database.transaction() as connection:
            connection.execute("INSERT OR IGNORE INTO users VALUES (?, ?)", (user, now))
            connection.execute(
                "INSERT INTO tokens VALUES (?, ?, ?, ?, NULL)", (token_id, user, _hash(token), now)
            )
            if adopt:
                connection.execute(
                    "UPDATE jobs SET owner = ?, request_id = NULL WHERE owner = ?", (user, NOBODY)
                )
        return token

    def revoke(self, user_or_token_id: str) -> int:
        """Revoke one token, or all of a user's, and count them. The user and their jobs remain."""
        with self._database.transaction() as connection:
            query = (
                "UPDATE tokens SET revoked_at = ?1 WHERE ?2 IN (id, user) AND revoked_at IS NULL"
            )
            return connection.execute(query, (time.time(), user_or_token_id)).rowcount

    def tokens(self) -> list[Token]:
        query = "SELECT id, user, created_at, revoked_at FROM tokens ORDER BY user, created_at"
        return [Token(*row) for row in self._database.rows(query)]

    def names(self) -> set[str]:
        return {row[0] for row in self._database.rows("SELECT name FROM users")}

    def identify(self, token: str) -> str | None:
        """Whose token this is; NOBODY on a server without users; None if it is refused."""
        query = "SELECT user FROM tokens WHERE hash = ? AND revoked_at IS NULL"
        if rows := self._database.rows(query, _hash(token)):
            return str(rows[0][0])
        return None if self._database.rows("SELECT 1 FROM users LIMIT 1") else NOBODY
