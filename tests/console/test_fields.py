from console.kit import Words, fields
from console.kit.fields import FormState

ASKED = (
    fields.day("periodEnd", Words("This reading day", "今回検針日")),
    fields.text("name", Words("Name", "氏名")),
    fields.choice("accountType", Words("Account type", "預金種目"), "AccountType"),
    fields.flag("holds.coop-member", Words("Co-op member", "組合員")),
)


def test_a_refusal_calls_inputs_by_their_labels_and_leaves_figures_and_typed_text_alone():
    def shown(message, language):
        form = FormState.blank(ASKED, {})
        form.refuse([{"message": message, "field": None}], language)
        return form.errors[""]

    assert shown("Give period_end, or a name.", "en") == "Give “This reading day”, or a name."
    assert shown("先に period_end か name を指定", "ja") == "先に「今回検針日」か「氏名」を指定"
    assert shown("It needs coop-member.", "en") == "It needs “Co-op member”."
    for kept in ("23(1)", "name@example.com", "「period_end」は読めません", "プラン aozora/name"):
        assert shown(kept, "ja") == kept


def test_a_refusal_of_a_list_blames_a_row_only_if_no_other_is_filled_in():
    rows = [fields.number(f"meters.{n}.current", Words("Register", "指示数"), False) for n in range(3)]

    def blamed(*filled):
        form = FormState.blank(rows, {f"meters.{n}.current": 1 for n in filled})
        form.refuse([{"message": "current が小さすぎます。", "field": "current"}], "ja")
        return form.errors

    assert blamed(1) == {"meters.1.current": "指示数が小さすぎます。"}
    assert blamed(0, 1) == {"": "「指示数」が小さすぎます。"}
    assert list(blamed()) == ["meters.0.current"]
