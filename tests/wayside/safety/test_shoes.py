import json

import pytest

from files.errors import InputError
from wayside.safety.shoes import ShoeRefused, ShoeRegister

pytestmark = pytest.mark.verifies("NRM-6")


@pytest.fixture
def register():
    register = ShoeRegister({"B1", "B2"})
    register.report_placed(["1", "2", "3"], "B1", "signaller", 10)
    register.confirm_placed(["1", "2"], "officer", 20)
    return register


def test_a_shoe_holds_only_between_its_confirmation_and_the_report_of_its_removal(register):
    assert register.holding == {"B1": 2}
    register.report_removed(["1"], "officer", 30)
    assert (register.holding, len(register.on_track("B1"))) == ({"B1": 1}, 3)
    register.confirm_removed(["1"], "signaller")
    register.report_placed(["1"], "B2", "signaller", 40)
    assert [(shoe.number, shoe.track) for shoe in register.shoes] == [("2", "B1"), ("3", "B1"), ("1", "B2")]


@pytest.mark.parametrize(
    ("action", "code"),
    [
        (lambda r: r.confirm_placed(["3"], " Signaller ", 30), "same-person"),
        (lambda r: r.confirm_placed(["3"], " ", 30), "no-person"),
        (lambda r: r.confirm_placed(["3", "2"], "officer", 30), "wrong-state"),
        (lambda r: r.confirm_removed(["2"], "officer"), "wrong-state"),
        (lambda r: r.report_removed(["2", "9"], "officer", 30), "unknown-shoe"),
        (lambda r: r.report_placed(["4", "002"], "B2", "signaller", 30), "shoe-in-use"),
        (lambda r: r.report_placed(["4", "4"], "B2", "signaller", 30), "repeated-number"),
        (lambda r: r.report_placed(["=4"], "B2", "signaller", 30), "bad-number"),
        (lambda r: r.report_placed(["4"], "B9", "signaller", 30), "unknown-track"),
        (lambda r: r.report_placed([], "B2", "signaller", 30), "no-shoes"),
        (lambda r: r.report_placed(map(str, range(4, 5002)), "B2", "signaller", 30), "register-full"),
    ],
)
def test_a_refused_entry_changes_nothing(register, action, code):
    before = register.saved()
    with pytest.raises(ShoeRefused) as refused:
        action(register)
    assert (refused.value.code, register.saved()) == (code, before)


def test_a_removal_needs_a_second_person_even_after_a_restart(register):
    register.report_removed(["1"], "signaller", 30)
    restored = ShoeRegister({"B1"})
    restored.restore(json.loads(json.dumps(register.saved())))
    assert (restored.shoes, restored.holding) == (register.shoes, {"B1": 1})
    with pytest.raises(ShoeRefused, match="another person"):
        restored.confirm_removed(["1"], "signaller")


@pytest.mark.parametrize(
    "change", [{"number": "2"}, {"track": "B9"}, {"confirmed_by": "signaller"}, {"state": "removing"}]
)
def test_a_saved_register_that_cannot_be_true_is_refused(register, change):
    saved = register.saved()
    saved["shoes"][0] |= change
    with pytest.raises(InputError, match="shoe"):
        register.restore(saved)
    assert register.holding == {"B1": 2}
