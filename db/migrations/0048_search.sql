-- Search by the last digits of a number, a mail address, part of an address, and a kanji's other forms.

-- plain_kanji writes each kanji as the first of its family, and drops variation selectors. The families are the
-- old and variant forms that occur in names and places, with 斉 and 斎, which a caller cannot tell apart.
DO $$
DECLARE
    families constant text := '
        高髙 崎﨑嵜㟢碕 辺邊邉 斉齊斎齋 沢澤 浜濱濵 吉𠮷 島嶋嶌 柳栁 徳德 広廣 国國 恵惠 桜櫻 竜龍 富冨 峰峯 渕淵
        瀬瀨 桑桒 土圡 凛凜 館舘 薮藪籔 桧檜 万萬 礼禮 滝瀧 関關 蔵藏 真眞 実實 栄榮 寿壽 条條 曽曾 浅淺 黒黑
        横橫 薫薰 頼賴 緑綠 緒緖 清淸 青靑 豊豐 与與 会會 伝傳 児兒 内內 円圓 学學 宝寶 将將 尭堯 岳嶽 巌巖 弥彌
        彦彥 恒恆 来來 楽樂 槙槇 権權 歳歲 気氣 渋澁 満滿 為爲 狭狹 県縣 穂穗 稲稻 継繼 総總 縄繩 聡聰 芦蘆 荘莊
        蛍螢 衛衞 誉譽 譲讓 遥遙 郷鄕 鉄鐵 鋳鑄 静靜 顕顯 駅驛 塩鹽 亀龜 亜亞 亘亙 仏佛 剣劍 勲勳 区區 医醫 団團
        園薗 増增 壱壹 対對 巣巢 帯帶 応應 戸戶 晋晉 暁曉 本夲 松枩 杉杦 梼檮 温溫 灯燈 独獨 発發 禄祿 秋穐龝
        窓窗 竃竈 粛肅 経經 船舩 薬藥 鴎鷗 鯵鰺 麹麴 黄黃 野埜 岡崗 淳湻 昇曻 脇𦚰 橋槗 原厡 功㓛 奥奧 寛寬 尚尙
        柿柹 涼凉 熙煕 舗舖 蝉蟬 諌諫 鴬鶯';
    selectors constant text := (SELECT string_agg(chr(code), '') FROM (
        SELECT generate_series(x'FE00'::int, x'FE02'::int)
        UNION ALL SELECT generate_series(x'E0100'::int, x'E011F'::int)) codes(code));
    variants text;
    plain text;
BEGIN
    SELECT string_agg(substr(family, 2), ''), string_agg(repeat(left(family, 1), length(family) - 1), '')
    INTO variants, plain FROM regexp_split_to_table(families, '\s+') family WHERE family <> '';
    -- Most texts have no variant, and the pattern finds that out far sooner than translate would.
    EXECUTE format(
        'CREATE FUNCTION plain_kanji(said text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
        RETURN CASE WHEN said ~ %L THEN translate(said, %L, %L) ELSE said END',
        '[' || variants || selectors || ']', variants || selectors, plain);
END $$;

CREATE INDEX terms_in_plain_kanji ON search_terms (plain_kanji(term)) WHERE plain_kanji(term) <> term;
CREATE INDEX supply_point_from_end ON contracts (reverse(supply_point));
CREATE INDEX phone_from_end ON customer_details (reverse(translate(phone, '+() -', '')) COLLATE "C")
    WHERE phone IS NOT NULL;
CREATE INDEX email_from_start ON customer_details (lower(email) COLLATE "C") WHERE email IS NOT NULL;

-- An address with a space after each part: prefecture, city, ward, town, house number. 一丁目2番3号 is 1-2-3 is 123.
CREATE FUNCTION address_parts(address text) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_remove(string_to_array(
    translate(
        regexp_replace(
            regexp_replace(
                plain_kanji(lower(normalize(address, NFKC) COLLATE "C")),
                '([0-9一二三四五六七八九])(丁目|番地?|号室?|の(?=[0-9]))', '\1-', 'g'),
            '[都道府県市区町村郡字]|[0-9][-‐−ー]*(?=[^-‐−ー0-9条])', '\& ', 'g'),
        '一二三四五六七八九ヶヵがガ之の-‐−ー・〒', '123456789ケケケケノノ'),
    ' '), '');

CREATE FUNCTION address_term(parts text[]) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN left(array_to_string(parts, ''), 32);

-- An address from each of its parts onwards. As with search_terms, a search matches the start of one.
CREATE FUNCTION address_terms(address text) RETURNS SETOF text LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT address_term(parts[n:]) FROM address_parts(address) parts, generate_series(1, cardinality(parts)) n;
END;

CREATE TABLE customer_address_terms (term text COLLATE "C" NOT NULL, customer_id bigint NOT NULL);
CREATE TABLE site_address_terms (term text COLLATE "C" NOT NULL, contract_id bigint NOT NULL);

INSERT INTO customer_address_terms
SELECT term, t.id FROM customers t JOIN customer_details d ON d.id = t.details_id, address_terms(d.address) term;
INSERT INTO site_address_terms SELECT term, id FROM contracts, address_terms(site_address) term;

CREATE INDEX ON customer_address_terms (term);
CREATE INDEX ON customer_address_terms (customer_id);
CREATE INDEX ON site_address_terms (term);
CREATE INDEX ON site_address_terms (contract_id);

-- Triggers keep the terms, so whatever changes or erases an address takes its terms with it.
CREATE FUNCTION index_new_addresses() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO customer_address_terms
    SELECT term, customer_id FROM added, address_terms(address) term WHERE address IS NOT NULL;
    RETURN NULL;
END $$;
CREATE TRIGGER index_new_addresses AFTER INSERT ON customer_details REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION index_new_addresses();

CREATE FUNCTION index_changed_address() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM customer_address_terms WHERE customer_id = NEW.id;
    INSERT INTO customer_address_terms
    SELECT term, NEW.id FROM customer_details d, address_terms(d.address) term WHERE d.id = NEW.details_id;
    RETURN NULL;
END $$;
CREATE TRIGGER index_changed_address AFTER UPDATE OF details_id ON customers
    FOR EACH ROW EXECUTE FUNCTION index_changed_address();

CREATE FUNCTION index_new_sites() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO site_address_terms
    SELECT term, id FROM added, address_terms(site_address) term WHERE site_address IS NOT NULL;
    RETURN NULL;
END $$;
CREATE TRIGGER index_new_sites AFTER INSERT ON contracts REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION index_new_sites();

CREATE FUNCTION index_changed_site() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM site_address_terms WHERE contract_id = NEW.id;
    INSERT INTO site_address_terms SELECT term, NEW.id FROM address_terms(NEW.site_address) term;
    RETURN NULL;
END $$;
CREATE TRIGGER index_changed_site AFTER UPDATE OF site_address ON contracts
    FOR EACH ROW WHEN (OLD.site_address IS DISTINCT FROM NEW.site_address) EXECUTE FUNCTION index_changed_site();
