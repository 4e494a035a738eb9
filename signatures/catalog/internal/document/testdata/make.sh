#!/bin/sh
# Makes the fixtures. Needs groff, ghostscript, qpdf, libgsf-bin, msitools,
# python3-xlwt, djvulibre-bin, python3-fonttools, woff2 and gettext.
set -eu
cd "$(dirname "$0")"
out=$PWD
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"
export TZ=UTC SOURCE_DATE_EPOCH=1577836800
mkdir made
seq 300 >numbers.txt

printf 'First page\n.bp\nSecond page\n' | groff -Tdvi >made/plain.dvi
# These pages have only lines, so that no font or prolog is embedded.
echo '72 72 moveto 144 144 lineto stroke showpage 72 144 moveto 144 72 lineto stroke showpage' >lines.ps
gs -q -sDEVICE=pdfwrite -dCompatibilityLevel=1.4 -o made/plain.pdf lines.ps
qpdf --linearize made/plain.pdf made/linearized.pdf
qpdf --object-streams=generate made/plain.pdf made/streams.pdf
qpdf --encrypt user owner 256 -- made/plain.pdf made/encrypted.pdf
qpdf --compress-streams=n --add-attachment made/plain.pdf -- made/plain.pdf made/attached.pdf
qpdf --qdf --add-attachment made/plain.pdf -- made/plain.pdf made/indirect.pdf

compound() {
	cp numbers.txt "$2"
	gsf createole "made/$1" "$2" >/dev/null
}
compound plain.ole Contents
compound plain.doc WordDocument
compound plain.ppt 'PowerPoint Document'
compound plain.msg __properties_version1.0
msibuild made/plain.msi -s example

{ echo 'P1 16 16'; seq 256 | sed 's/.*[05]$/1/; t; s/.*/0/'; } >page.pbm
cjb2 page.pbm made/page.djvu
cp made/page.djvu second.djvu
djvm -c made/book.djvu made/page.djvu second.djvu

/usr/bin/python3 - <<'PYTHON'
import xlwt
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTCollection

book = xlwt.Workbook()
book.add_sheet("numbers").write(0, 0, 1)
book.save("made/plain.xls")

def font(name, truetype):
    builder = FontBuilder(1000, isTTF=truetype)
    builder.setupGlyphOrder([".notdef"])
    builder.setupCharacterMap({})
    pen = TTGlyphPen(None) if truetype else T2CharStringPen(600, None)
    pen.moveTo((0, 0))
    pen.lineTo((0, 500))
    pen.lineTo((500, 0))
    pen.closePath()
    if truetype:
        builder.setupGlyf({".notdef": pen.glyph()})
    else:
        builder.setupCFF(name, {}, {".notdef": pen.getCharString()}, {})
    builder.setupHorizontalMetrics({".notdef": (600, 0)})
    builder.setupHorizontalHeader()
    builder.setupNameTable({"familyName": name, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    return builder.font

font("One", True).save("made/plain.ttf")
font("One", False).save("made/plain.otf")
collection = TTCollection()
collection.fonts = [font("One", True), font("Two", True)]
collection.save("made/plain.ttc")
web = font("One", True)
web.flavor = "woff"
web.save("made/plain.woff")
PYTHON
woff2_compress made/plain.ttf

printf 'msgid "yes"\nmsgstr "ja"\n\nmsgid "no"\nmsgstr "nein"\n' >de.po
msgfmt -o made/plain.mo de.po
printf '\n#, c-format\nmsgid "%%<PRIu64> bytes"\nmsgstr "%%<PRIu64> Bytes"\n' >>de.po
msgfmt --endianness=big -o made/system.mo de.po
cp made/* "$out"
