"""The provider's customers."""

from tieline.model import Model, Name, Text


class Customer(Model):
    """The id is the customer's purchasing-selling entity code."""

    id: Name
    name: Text = ""
