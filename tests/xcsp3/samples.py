"""Builds small instances around a piece of XML."""

ARRAY = '<array id="x" size="[3]"> 0..2 </array>'


def document(constraints="", variables=ARRAY, after=""):
    """The variables stand on line 2, and the constraints start on line 3."""
    return (
        f'<instance format="XCSP3" type="{"COP" if "<objectives" in after else "CSP"}">\n'
        f"<variables>{variables}</variables>\n"
        f"<constraints>{constraints}</constraints>\n"
        f"{after}</instance>\n"
    )
