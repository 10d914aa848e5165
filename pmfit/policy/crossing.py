from pmfit.models.numerics.inverse import crossing as crossing
