"""A run that was stopped and carried on is a chain of sessions."""

from pathlib import Path

from rig._session._manifest import is_session
from rig._session._reader import Session, open_session


def with_those_resumed(session: Session) -> list[Session]:
    """Oldest first, as far back as they can still be found."""
    chain = {session.path.resolve(): session}
    while earlier := session.manifest.get("resumes"):
        path = Path(earlier).resolve()
        if path in chain or not is_session(path):
            break
        session = chain[path] = open_session(path)
    return list(chain.values())[::-1]
