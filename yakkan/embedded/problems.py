"""What can go wrong with a data folder and its servers."""

from domain.problems import Cause, ErrorCode

ALREADY_UP = Cause(
    "embedded.already_up",
    ErrorCode.CONFLICT,
    "Yakkan is already running on {folder}. Stop it first, or choose another folder with --data.",
    "{folder} では Yakkan がすでに動いています。先に停止するか、--data で別のフォルダーを指定してください。",
)
FOLDER_BUSY = Cause(
    "embedded.folder_busy",
    ErrorCode.CONFLICT,
    "Another Yakkan command is still using {folder}. Try again when it has finished.",
    "別の Yakkan コマンドが {folder} を使用中です。終了してからやり直してください。",
)
OTHER_SERVERS = Cause(
    "embedded.other_servers",
    ErrorCode.CONFLICT,
    "The Yakkan that is running on {folder} uses another {server}. Give this command the same settings.",
    "{folder} で動いている Yakkan は別の {server} を使っています。"
    "このコマンドにも同じ設定を指定してください。",
)
FOLDER_UNREACHABLE = Cause(
    "embedded.folder_unreachable",
    ErrorCode.INVALID_INPUT,
    "{folder} cannot hold the data: PostgreSQL will not run as root, and the user nobody, "
    "who runs it instead, may not enter {barrier}. Choose another folder with --data, such as {default}.",
    "{folder} にはデータを置けません。PostgreSQL は root では動かないためユーザー nobody で実行しますが、"
    "nobody は {barrier} に入れません。--data で {default} などの別のフォルダーを指定してください。",
)
FOLDER_UNUSABLE = Cause(
    "embedded.folder_unusable",
    ErrorCode.INVALID_INPUT,
    "The data folder {folder} cannot be used ({reason}). Put that right, or choose another with --data.",
    "データフォルダー {folder} を使えません（{reason}）。"
    "原因を取り除くか、--data で別の場所を指定してください。",
)
DISK_FULL = Cause(
    "embedded.disk_full",
    ErrorCode.INTERNAL,
    "The disk that holds {folder} is full. Nothing that was saved is lost; free some space.\n{tail}",
    "{folder} のあるディスクに空きがありません。"
    "保存済みのデータは失われていません。空きを作ってください。\n{tail}",
)
FOLDER_GONE = Cause(
    "embedded.folder_gone",
    ErrorCode.NOT_FOUND,
    "The data folder {folder} was deleted or moved while Yakkan was running, so Yakkan stops. "
    "Put it back or restore a backup, and start again.",
    "実行中にデータフォルダー {folder} が削除または移動されたため、停止します。"
    "元に戻すかバックアップから復元して、起動し直してください。",
)
START_FAILED = Cause(
    "embedded.start_failed",
    ErrorCode.INTERNAL,
    "{server} did not start. Its log, {log}, ends with:\n{tail}",
    "{server} を起動できませんでした。ログ {log} の末尾は次のとおりです。\n{tail}",
)
LEFTOVERS_REMAIN = Cause(
    "embedded.leftovers_remain",
    ErrorCode.CONFLICT,
    "Processes of an earlier run ({pids}) still use {folder} and could not be ended. End them and try again.",
    "前回のプロセス（{pids}）が {folder} を使用中で、終了できませんでした。"
    "終了させてからやり直してください。",
)
FETCH_FAILED = Cause(
    "embedded.fetch_failed",
    ErrorCode.INTERNAL,
    "{server} is not installed and could not be fetched from conda-forge ({reason}). "
    "Check the network, install it, or configure the URL of a running server.",
    "{server} がインストールされておらず、conda-forge からも取得できませんでした（{reason}）。"
    "ネットワークを確認するか、インストールするか、稼働中のサーバーの URL を設定してください。",
)
