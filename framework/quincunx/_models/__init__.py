"""What all surrogates share: their protocol and base class, fitting, and checks of a fit."""
