"""The animal of a Stytra session."""

from rig._stytra._files import StytraSession


def animal_of(session: StytraSession) -> dict[str, str]:
    """The animal in the keys of a session's manifest. Stytra's ages are in days."""
    age = session.entry("general", "animal", "age")
    animal = {
        "id": session.entry("general", "fish_id"),
        "species": session.entry("general", "animal", "species"),
        "age": f"{age} dpf" if isinstance(age, int | float) and age > 0 else age,
        "genotype": session.entry("general", "animal", "genotype"),
        "notes": session.entry("general", "animal", "comments"),
    }
    return {key: str(value) for key, value in animal.items() if value}
