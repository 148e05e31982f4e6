"""Small files in the formats that are not plain tables."""

import io

import openpyxl

from tests.case.files import stamps, table


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def epw(dry_c=lambda n: 30, humidity=50, pressure_pa=101325, times=None):
    """A weather file at UTC-6, whose rows come from different years."""
    return table(
        "LOCATION,Nowhere,MN,USA,TMY3,0,45,-93,-6.0,250\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31",
        lambda t, n: (
            f"{1990 + t.day % 9},{t.month},{t.day},{t.hour + 1},0,?9?9,{dry_c(n)},10,{humidity},"
            f"{pressure_pa}" + ",0" * 25
        ),
        stamps(zone=None) if times is None else times,
    )


def green_button(*meters):
    """A feed with one meter reading for each (unit's code, power of ten, step, rows)."""
    entries = []
    for number, (unit, power, step_s, rows) in enumerate(meters):
        start_s = int(stamps()[0].timestamp())
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>{step_s}</duration>"
            f"<start>{start_s + n * step_s}</start></timePeriod>"
            f"<value>{n}</value></IntervalReading>"
            for n in range(rows)
        )
        kind = f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier><uom>{unit}</uom>"
        for own, tag, inner in [
            (f"type/{number}", "ReadingType", kind),
            (f"meter/{number}", "MeterReading", ""),
            (f"meter/{number}/IntervalBlock/1", "IntervalBlock", readings),
        ]:
            entries.append(
                f'<entry><link rel="self" href="{own}"/><link rel="related" href="type/{number}"/>'
                f'<content><{tag} xmlns="http://naesb.org/espi">{inner}</{tag}></content></entry>'
            )
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'
