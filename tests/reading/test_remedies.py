"""Every option that a message offers works when it is typed as shown."""

import json
import re
import shlex

import pytest

MARKS = "A,2024-05-01,{}\nB,2024-05-01,{}\nA,2024-05-02,{}\nC,2024-05-02,{}\nB,2024-05-03,{}\nC,2024-05-03,{}\n"
NIGHTS = "A,2024-05-01 22:00\nB,2024-05-02 01:00\nA,2024-05-02 23:00\nB,2024-05-03 02:00\n"
# The words that the message has, and the file that draws it.
FILES = {
    "have no mark": "tag,date,x\n" + MARKS.format(*"111111") + "NA,2024-05-01,1\n",
    "taken as one animal, since": "tag,date\n0,2024-05-01\n1,2024-05-01\n0,2024-05-02\n1,2024-05-03\n",
    "no other has over": "tag,date,x\n" + MARKS.format(*"111111") + "zzz,2024-05-01,1\n" * 9,
    "they are pooled": "tag,date,species\n" + MARKS.format(*["bank vole", "shrew", "bank vole"], *["shrew"] * 3),
    "more than one species": "tag,date,species\n" + MARKS.format("vole", *["shrew"] * 5),
    "does not know. They": "tag,date,fate\n" + MARKS.format("ok", "ok", "dead", "ok", "gone west", "ok"),
    "may be a fate": "tag,date,fate\n" + MARKS.format(*"RRRRRD"),
    "was taken as a covariate, but has": "tag,date,remarks\n" + MARKS.format(*[""] * 5, "found dead"),
    "looks like a count": "tag,date,count\n" + MARKS.format(*"120311"),
    "midnight cuts": "tag,date\n" + NIGHTS,
    "order the reader cannot know": "tag,sample\nA,wet\nB,wet\nA,dry\nB,dry\n",
    "was taken to run from": "tag,sample\nA,Jan\nB,Dec\nA,Nov\nB,Jan\n",
    "overlap": "tag,date,period\nA,2024-05-01,1\nA,2024-05-03,1\nB,2024-05-02,2\nB,2024-05-04,2\n",
    "so nothing was caught then": "tag,occasion\nA,1\nB,1\nA,2\nB,4\nA,4\n",
    "may say whether it was caught": "tag,occasion,y\nA,1,1\nA,2,0\nB,1,1\nB,2,1\n",
    "starts high again": "catch,grp\n90,A\n50,A\n20,A\n80,B\n45,B\n18,B\n",
    "taken as the recaptures": "day,n,m,R\n1,30,0,30\n2,25,4,25\n3,20,6,20\n",
    "for one population": "lake,caught,recaptures\na,30,0\na,25,4\nb,20,0\nb,22,3\n",
    "fish were pooled over": "pass,length,habitat\n1,70,pool\n1,71,riffle\n1,75,pool\n2,72,pool\n2,73,riffle\n",
    "A last pass": "site,pass,length\na,1,70\na,1,71\na,2,72\na,3,70\nb,1,80\nb,1,81\nb,2,82\n",
    "which word is a capture": "l1,l2,l3\nhit,hit,nix\nnix,hit,hit\nhit,nix,hit\n",
    "If it means not caught": "y1,y2,y3\n1,0,NA\n0,1,1\n1,1,0\n",
    "multistate": "y1,y2,y3\n1,0,2\n0,2,2\n1,3,0\n",
    "Every history occurs once": "a,b,c,y\n1,0,1,12\n0,1,1,7\n1,1,0,9\n",
    "number of captures": "id,y1,y2,y3,n\na,1,0,1,2\nb,0,1,0,1\nc,1,1,1,3\n",
    "could count recaptures": "day,catch,finned\n1,30,0\n2,25,4\n3,20,6\n",
    "If it is a list": "hospital,registry,death\n1,0,0\n1,1,0\n0,1,1\n1,0,1\n",
    "more than one prefix": "band,date,prefix\n" + MARKS.format(*"112111"),
    "at one time": "id,occasion,pond\n1,1,a\n1,1,b\n2,1,a\n1,2,a\n2,2,b\n",
    "has no number": "tag,occasion\n11,1\n12,1\n11,2\n13,2\ncalf,1\ncalf,2\n",
    "holds marks": "tag,date,retag\n" + MARKS.format("", "", "C", "", "", ""),
    "marks those that were not": "tag,date,kept\n" + MARKS.format(*"NNNNNY"),
    "for secr": "wet 1 1 A1\nwet 2 1 A2\nwet 1 2 A3\nwet 3 3 A2\nwet 2 3 A1\n",
    "for caught and not released": "y1,y2,y3\n1,0,1\n1,D,0\n0,1,1\n",
    "could each be": "tag,ring,date\nA,a,2024-05-01\nA,b,2024-05-02\nB,b,2024-05-01\nB,a,2024-05-03\n",
    "does not say how": "tag,date,fate\n" + MARKS.format(*["ok"] * 5, "dead"),
    "which does not say how the": "tag,date,dead\n" + MARKS.format(*"000001"),
    "interval before": "tag,year,fate\nA,2001,new\nB,2001,new\nB,2002,retrap\nA,2002,shot\nC,2003,new\n",
    "but not when": "ch,fate\n110,found dead\n011,\n101,\n",
    "no animal is seen after it": "ch\n1200\n1120\n0120\n1011\n1102\n",
    "as different animals": "tag,date,x\n" + MARKS.format(*"111111") + "A-1,2024-05-01,1\nA1,2024-05-02,1\n",
    "partly read": "tag,date,x\n" + MARKS.format(*"111111") + "Y3K,2024-05-01,1\nY?K,2024-05-02,1\n",
    "whose mark was seen before": "tag,date,type\n" + MARKS.format("new", "new", "recap", "new", "new", "recap"),
    "no earlier row": "tag,date,recap\n" + MARKS.format(*"001011") + "D,2024-05-01,0\nE,2024-05-03,1\n",
    "does not suit": "tag,occasion,date\n"
    + "".join(f"{i % 5},{i // 5 + 1},2024-0{i // 5 + 1}-01\n" for i in range(14))
    + "4,3,2023-03-01\n",
    "far from the rest": "tag,date\n"
    + "".join(f"{i % 5}a,2024-0{i // 5 + 1}-01\n" for i in range(14))
    + "4a,2042-03-01\n",
    "fits two layouts": "caught,animals\n1,80\n2,16\n3,9\n",
    "a study of its own": "pond,sex,marked,caught,recaptured\na,f,64,58,17\na,m,81,41,15\nb,f,47,66,12\n",
    "start again": "year,t,caught,recaptures\n2015,1,42,0\n2015,2,56,6\n2016,1,42,0\n2016,2,37,6\n",
    "such as a collar": "id,freq,ch\n" + "".join(f"D{i},{150 + 7 * i},1{i % 2}1\n" for i in range(6)),
    "alone, where a list": "a,b,c,urban,count\n1,0,0,1,40\n0,1,0,1,30\n0,0,1,1,30\n1,1,0,0,9\n1,0,0,0,20\n0,0,1,0,9\n",
    "when the animal was found dead": "tag,date,recovery_date\nA,2020-05-01,2021-01-05\nB,2021-05-01,\n",
}
_VALUE = r"""(?:'[^']*'|[^\s;']*[^\s;.,'])"""
_REMEDY = re.compile(rf"(?:--(?:code|column|where|starts|select|n-occasions|layout|states|every) {_VALUE} ?)+")


def messages(run):
    return [" ".join(run.err.split())] if run.status else json.loads(run.out)["warnings"]


@pytest.mark.parametrize("words", FILES)
def test_following_a_remedy_ends_the_message(cli, write, words):
    path = write(FILES[words])
    (message,) = (text for text in messages(cli("describe", path, "--json")) if words in text)
    remedies = [remedy for remedy in _REMEDY.findall(message) if "NAME" not in remedy]
    assert remedies
    for remedy in remedies:
        run = cli("describe", path, *shlex.split(remedy), "--json")
        assert run.status == 0, (remedy, run.err)
        assert message not in messages(run), remedy


def test_every_remedy_for_the_sample_files_works(cli, reference):
    followed = 0
    for path in sorted([*(reference / "sheets").iterdir(), *(reference / "inputs").iterdir()]):
        for message in messages(cli("describe", path, "--json")) if path.is_file() else ():
            for remedy in _REMEDY.findall(message):
                if "NAME" not in remedy and not re.fullmatch(
                    r"--\S+ [a-z]+ ?", remedy.replace("--every", "").replace("--layout", "")
                ):
                    run = cli("describe", path, *shlex.split(remedy), "--json")
                    assert run.status == 0 and message not in messages(run), (path.name, remedy, run.err)
                    followed += 1
    assert followed > 30
