"""Makers' quirks, as feature maps that the real GenApi library loads and enforces."""

import pytest

from hardware._cameras._genicam import GenApiNodes
from hardware._vendor import vendor_module
from tests.hardware.standins.cameras import genicam_section

_HEAD = (
    '<RegisterDescription ModelName="M" VendorName="V" StandardNameSpace="None" '
    'SchemaMajorVersion="1" SchemaMinorVersion="1" SchemaSubMinorVersion="0" MajorVersion="1" '
    'MinorVersion="0" SubMinorVersion="0" ProductGuid="11111111-1111-1111-1111-111111111111" '
    'VersionGuid="11111111-1111-1111-1111-111111111112" '
    'xmlns="http://www.genicam.org/GenApi/Version_1_1">'
)


def choice(name, *choices, locked_by=None):
    """It starts at the first. While the choice `locked_by` is past its own first, it is fixed."""
    lock = f"<pIsLocked>{locked_by}Index</pIsLocked>" if locked_by else ""
    entries = "".join(
        f'<EnumEntry Name="{each}"><Value>{n}</Value></EnumEntry>' for n, each in enumerate(choices)
    )
    return (
        f'<Enumeration Name="{name}">{lock}{entries}<pValue>{name}Index</pValue></Enumeration>'
        f'<Integer Name="{name}Index"><Value>0</Value></Integer>'
    )


def number(name, value, limited_by=None):
    """With `limited_by`, the product of the two is at most a million: a rate and a time in µs."""
    if not limited_by:
        return f'<Float Name="{name}"><Value>{value}</Value><Min>1</Min><Max>1e6</Max></Float>'
    return (
        f'<Float Name="{name}"><Value>{value}</Value><Min>1</Min><pMax>{name}Max</pMax></Float>'
        f'<SwissKnife Name="{name}Max"><pVariable Name="X">{limited_by}</pVariable>'
        "<Formula>1000000 / X</Formula></SwissKnife>"
    )


def feature_map(*features):
    genicam_section()  # Skips without the library.
    genapi = vendor_module("genicam.genapi", "This test", "harvesters")
    node_map = genapi.NodeMap()
    always = '<Category Name="Root"></Category>' + choice("PixelFormat", "Mono8")
    try:
        node_map.load_xml_from_string(f"{_HEAD}{always}{''.join(features)}</RegisterDescription>")
    except genapi.GenericException as error:
        pytest.fail(str(error))
    return GenApiNodes(node_map, genapi)
