import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

FORKING = """
import os, time, warnings
from fleetwake.core.forking import side_by_side

here = os.getpid()
def elsewhere(fault):
    return lambda: "here" if os.getpid() == here else fault()
def wait():  # until the copy has started on the tasks
    while not os.path.exists("started"):
        time.sleep(0.01)
def start():
    open("started", "w").close()
    return os.getpid() != here

def values(*tasks):
    return [value for _, value in sorted(side_by_side(tasks, 2))]

print(values(wait, start))
for fault in (lambda: 1 / 0, lambda: warnings.warn("lost"), lambda: os._exit(1)):
    os.remove("started")
    print(values(wait, elsewhere(lambda: (start(), fault()))))
"""


def test_a_copy_takes_tasks_and_any_that_it_cannot_finish_are_done_here(tmp_path):
    line = [sys.executable, "-c", FORKING]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout.splitlines() == ["[None, True]", *["[None, 'here']"] * 3], done.stderr


SHARING = """
import os, time
from fleetwake.core.forking import share_between_copies

def work(numbers):
    first = next(numbers)
    open(f"{first}-{os.getpid()}", "w").close()
    while len(os.listdir()) < 2:  # so that neither copy can take them all
        time.sleep(0.01)
    for number in numbers:
        if number >= 50:
            raise ValueError("no more")
        open(f"{number}-{os.getpid()}", "w").close()

share_between_copies(work, 2)
print(len(os.listdir()))
"""


def test_copies_take_each_number_once_and_are_waited_for(tmp_path):
    line = [sys.executable, "-c", SHARING]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("50\n", "")
    numbers, processes = zip(*(file.name.split("-") for file in tmp_path.iterdir()), strict=True)
    assert sorted(map(int, numbers)) == list(range(50)) and len(set(processes)) == 2
