"""Settings that one click loads."""

from ..models import links
from .session import Session
from .sheet import Item, button

_CERTIFIED = "matrix=simplex&n=256&k=4&q=4&lam=0.95&gamma=1&tol=1e-12"
PRESETS = {
    "start": ("Reset", "Back to the opening example.", ""),
    "paper": ("Paper's 512×1024", "The setting of the paper's section 4.1.",
              "n=1024&m=512&k=150&noise=1e-5&lam=4&methods=cnhtp,cnotp"),
    "certified": ("Certified", "The simplex frame, on which all four theorems hold.", _CERTIFIED),
    "certified-noisy": ("Certified, with noise", "The same with noise: bounds level off.", _CERTIFIED + "&noise=1e-9"),
}  # fmt: skip


def preset(session: Session, name: str) -> Item:
    title, purpose, query = PRESETS[name]

    def load() -> None:
        session.open(links.decode(query + "&whatif=0", session.limits.check_value), reset=True)

    return button(f"preset {name}", title, load, help=purpose)
