"""Pairs of polygons whose long teeth lie between each other without touching.

They are on the equator, where an edge is nearly straight in degrees.
"""
import math

from helpers.soap_client import NS


def gml(outline):
    corners = " ".join(f"{a:.9f} {b:.9f}" for a, b in outline + outline[:1])
    return (f'<gml:Polygon xmlns:gml="{NS["gml"]}" srsName="urn:ogc:def:crs:EPSG::4326">'
            f"<gml:exterior><gml:LinearRing><gml:posList>{corners}</gml:posList>"
            "</gml:LinearRing></gml:exterior></gml:Polygon>")


def comb(vertices):
    """The teeth are 11 km long, and slanted so that their bounding boxes overlap."""
    def half(shift, back):
        teeth = [(i % 2 * 0.1 + shift, i / vertices) for i in range(vertices - 2)]
        return [(y, 20 + 0.2 * x + y) for y, x in teeth + [(back, 1), (back, 0)]]
    return half(0, -0.05), half(0.05, 0.2)


def star(vertices):
    """Most of a star, and the piece that fits around it."""
    def half(shift, back):
        teeth = [(0.02 + i % 2 * 0.1 + shift, 5 * i / vertices) for i in range(vertices - 20)]
        teeth += [(back, teeth[-1][1] * (1 - i / 19)) for i in range(20)]
        return [(radius * math.sin(angle), 30 + radius * math.cos(angle))
                for radius, angle in teeth]
    return half(0, 0.005), half(0.05, 0.25)
