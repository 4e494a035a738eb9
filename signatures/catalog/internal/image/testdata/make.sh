#!/bin/sh
# Makes the fixtures. Debian packages: imagemagick libmagickcore-6.q16-6-extra
# ffmpeg libjpeg-turbo-progs libimage-exiftool-perl libtiff-tools webp
# libheif-examples libavif-bin libjxl-tools icnsutils dcmtk netpbm fig2dev gimp
set -eu
cd "$(dirname "$0")"
tmp=$(mktemp -d)
trap 'rm -r "$tmp"' EXIT

src=$tmp/source.png
convert -size 24x18 -seed 1 plasma: -depth 8 -strip "$src"
magick() { convert "$src" -strip "$@"; }
encode() { ffmpeg -v error -y -i "$src" -flags +bitexact "$@"; }

magick plain.png
magick plain.ppm
magick -colorspace gray -depth 16 deep.pgm
magick -monochrome plain.pbm
magick -resize 8x6 -compress none text.ppm
magick -monochrome -compress none text.pbm
magick plain.pam
encode -vf loop=2:1,hue=h=n*90 -f apng animated.png

cjpeg -outfile baseline.jpg plain.ppm
cjpeg -progressive -outfile progressive.jpg plain.ppm
cjpeg -restart 1B -sample 1x1 -outfile restarts.jpg plain.ppm
cjpeg -arithmetic -outfile arithmetic.jpg plain.ppm
encode -c:v jpegls -f image2 lossless.jls
magick -resize 8x6 "$tmp/small.jpg"
cp baseline.jpg thumbnail.jpg
exiftool -q -overwrite_original "-ThumbnailImage<=$tmp/small.jpg" thumbnail.jpg

magick -colors 16 plain.gif
convert "$src" \( "$src" -flip \) -colors 16 -set comment sigscan animated.gif
magick plain.bmp
magick -colors 16 -compress RLE BMP3:runs.bmp
magick BMP2:os2.bmp
magick -compress LZW plain.tif
convert "$src" \( "$src" -flip \) -strip -define tiff:endian=msb -define tiff:tile-geometry=16x16 -compress zip pages.tif
magick -compress JPEG jpeg.tif
tiffcp -8 plain.tif big.tif

cwebp -quiet "$src" -o lossy.webp
cwebp -quiet -lossless "$src" -o lossless.webp
gif2webp -quiet animated.gif -o animated.webp
convert "$src" -resize 128x96 -strip "$tmp/large.png"
heif-enc -q 20 "$tmp/large.png" -o plain.heic
avifenc "$src" plain.avif >/dev/null
avifenc "$src" "$src" sequence.avif >/dev/null
cjxl --quiet --container=1 "$src" plain.jxl
cjxl --quiet baseline.jpg recompressed.jxl

convert "$src" -resize '16x16!' \( +clone -resize 8x8 \) -strip plain.ico
convert "$src" -resize '16x16!' -strip "$tmp/icon.png"
png2icns plain.icns "$tmp/icon.png" >/dev/null
magick -compress none plain.psd
magick -compress RLE runs.psd
magick -compress RLE large.psb
gimp-console -idf -b "(let* ((image (car (gimp-file-load 1 \"$src\" \"\"))) (layer (car (gimp-image-get-active-layer image))))
  (gimp-item-set-name layer \"picture\") (gimp-xcf-save 1 image layer \"plain.xcf\" \"xcf\")
  (gimp-image-scale image 70 9) (gimp-image-convert-precision image 250)
  (let ((copy (car (gimp-layer-copy layer 1))))
    (gimp-image-insert-layer image copy 0 0) (gimp-layer-add-mask copy (car (gimp-layer-create-mask copy 0))))
  (gimp-image-select-rectangle image 0 1 1 5 5) (gimp-selection-save image)
  (gimp-xcf-save 1 image layer \"layers.xcf\" \"xcf\"))" -b '(gimp-quit 0)'

convert "$tmp/large.png" -quality 20 plain.jp2
convert "$tmp/large.png" -quality 20 plain.j2k
convert "$src" -resize '16x16!' -define dds:compression=dxt5 -alpha on mipmaps.dds
magick -define dds:compression=none plain.dds
encode -compression zip1 plain.exr
encode plain.qoi
encode plain.pcx
encode -pix_fmt pal8 palette.pcx
encode plain.ras
encode plain.dpx
encode -pix_fmt gray plain.fits
encode plain.sgi
ppmtoilbm -quiet -24force plain.ppm >plain.ilbm

img2dcm -q baseline.jpg jpeg.dcm
dcmodify -q -nb -i '(0008,0060)=OT' -i '(0008,1140)[0].(0008,1155)=1.2.3' jpeg.dcm
dcmdjpeg -q -e jpeg.dcm explicit.dcm
dcmconv -q +ti explicit.dcm implicit.dcm
printf '#FIG 3.2\nLandscape\nCenter\nInches\nLetter\n100.00\nSingle\n-2\n1200 2\n2 1 0 1 0 7 50 -1 -1 0.0 0 0 -1 0 0 2\n0 0 1200 1200\n' |
	fig2dev -L emf - plain.emf
