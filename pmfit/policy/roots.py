from pmfit.models.numerics.inverse import ages_at as ages_at
from pmfit.models.numerics.roots import rising_root as rising_root
