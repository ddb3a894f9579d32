import os
import time

import pytest

from survey.runtime.threads import for_each, in_blocks


@pytest.mark.parametrize("rows", [0, 1, 5, 64])
def test_blocks_take_every_row_once_and_in_order(rows):
    blocks = in_blocks(lambda block: list(range(rows)[block]), rows, 2**19)
    assert [row for block in blocks for row in block] == list(range(rows))


def test_results_keep_their_order_though_later_ones_end_first():
    def slowly(number):
        time.sleep(0.002 * (number % 2 == 0))
        return number

    assert for_each(slowly, range(20)) == list(range(20))


def test_only_one_item_is_drawn_ahead_of_the_cores():
    done, waiting = [], []

    def items():
        for number in range(10 * os.cpu_count()):
            waiting.append(number - len(done))
            yield number

    for_each(lambda number: done.append(time.sleep(0.001)), items())
    assert max(waiting) <= os.cpu_count()


def test_an_error_in_the_work_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        for_each(lambda number: 1 / number, [2, 1, 0])
