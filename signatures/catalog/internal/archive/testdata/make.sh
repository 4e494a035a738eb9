#!/bin/sh
# Makes the fixtures. Needs zip, 7zip, gcab, tar, cpio, binutils, dpkg, rpm,
# libarchive-tools, wimtools, arj, jlha-utils, git, default-jdk-headless and apksigner.
set -eu
cd "$(dirname "$0")"
out=$PWD
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"
export TZ=UTC SOURCE_DATE_EPOCH=1577836800
seq 300 >numbers.txt
echo 'A short note' >note.txt
files="numbers.txt note.txt"
touch -d @$SOURCE_DATE_EPOCH $files
mkdir made

zip -qX made/plain.zip $files
zip -qX - $files | cat >made/streamed.zip
zip -qX -fz made/zip64.zip $files
zip -qX - - <numbers.txt | cat >made/streamed64.zip
zip -qX -P secret made/encrypted.zip $files
zip -qX -0 made/nested.zip made/plain.zip note.txt
zip -qX -0 - made/streamed.zip note.txt | cat >made/nested-streamed.zip
cp made/plain.zip made/comment.zip
echo 'A comment' | zip -qz made/comment.zip
cat numbers.txt made/plain.zip >made/prefixed.zip
zip -qA made/prefixed.zip
cp made/plain.zip made/empty.zip
zip -qd made/empty.zip $files
jar --create --file made/plain.jar $files
cp note.txt AndroidManifest.xml
cp numbers.txt classes.dex
zip -qX unsigned.apk AndroidManifest.xml classes.dex
keytool -genkeypair -keystore keys -storepass throwaway -keyalg EC -dname CN=example -alias a
apksigner sign --ks keys --ks-pass pass:throwaway --min-sdk-version 24 --v1-signing-enabled false \
	--v4-signing-enabled false --out made/signed.apk unsigned.apk

7zz a -bso0 made/plain.7z $files
7zz a -bso0 -psecret -mhe made/encrypted.7z $files
gcab -cz made/plain.cab $files

long=$(printf 'long-name-%.0s' $(seq 15))
cp note.txt "$long"
truncate -s 1M sparse
for block in $(seq 1 2 12); do dd if=note.txt of=sparse bs=65536 seek="$block" conv=notrunc status=none; done
owner="--owner=0 --group=0 --numeric-owner --mtime=@$SOURCE_DATE_EPOCH"
tar $owner --format=ustar -cf made/ustar.tar $files
tar $owner --format=gnu --sparse --hole-detection=raw -cf made/gnu.tar $files "$long" sparse
tar $owner --format=pax -cf made/pax.tar $files "$long"
tar $owner -cf made/nested.tar made/ustar.tar note.txt
tar $owner --format=v7 -cf made/v7.tar $files
tar $owner --label=backup -cf made/labelled.tar $files
gzip -n made/*.tar
for form in newc crc odc bin; do
	printf '%s\n' $files | cpio --quiet --reproducible -o -H $form >made/$form.cpio
done
ar rcD made/plain.a note.txt "$long" numbers.txt

mkdir -p package/DEBIAN
printf 'Package: example\nVersion: 1\nArchitecture: all\nMaintainer: example\nDescription: example\n' >package/DEBIAN/control
dpkg-deb --root-owner-group -b package made/plain.deb
printf 'Name: example\nVersion: 1\nRelease: 1\nSummary: example\nLicense: MIT\nBuildArch: noarch\n%%description\nexample\n%%files\n' >example.spec
rpmbuild --quiet -bb --define "_topdir $scratch/rpm" --define '_buildhost example' example.spec
cp rpm/RPMS/noarch/*.rpm made/plain.rpm
bsdtar --uname '' --gname '' --format=xar -cf made/plain.xar $files
# libarchive writes 20 stray bytes after the heap.
truncate -s -20 made/plain.xar
bsdtar --format=warc -cf made/plain.warc $files
mkdir image
cp $files image
wimcapture image made/plain.wim example --check
arj a -i plain.arj $files
mv plain.arj made
for level in 0 1 2; do jlha a${level}q made/level$level.lzh $files; done
git init -q repository
git -C repository hash-object -w ../numbers.txt ../note.txt | git -C repository pack-objects -q --stdout >made/plain.pack
cp made/* "$out"
