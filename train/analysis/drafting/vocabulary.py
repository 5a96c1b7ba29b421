"""The headers and words that exports use, Navis N4's first. They are compared without case or punctuation."""

import re

from terminal_env.spreadsheets.cells import plain


def _words(text: str) -> list[str]:
    return [plain(word) for word in text.split(",")]


# For each field, the likeliest header comes first.
HEADERS = {
    "direction": _words("""direction, move kind, move type, job type, job kind, work type, task type,
        operation, operation type, op type, move, movement, movement type, activity, kind, type, job code,
        work code, dir, flow, l/d, d/l, load/discharge, in/out, i/o, i/e, import/export, 作业类型, 作业方式,
        装卸, 装卸类型, 装卸船, 任务类型, 进出口, 作業類型, 作業区分, 작업구분, 작업코드, 작업유형, 작업종류,
        양적하, 양적하구분, 구분, richtung, bewegungsart, bewegung, richting, sens, mouvement,
        tipo de movimiento, movimiento, operación, operação, tipo, операция, işlem, kegiatan, tác nghiệp,
        phương án"""),
    "quay_crane": _words("""quay crane, crane che name, crane che, qc, qc id, qc no, qc name, qc number,
        quay crane id, quay crane no, quay crane name, sts, sts id, sts crane, sts no, qcrane, ship crane,
        crane, crane id, crane no, crane name, crane number, gantry, gc, gc no, pow, wi pow, point of work,
        岸桥, 岸桥号, 岸桥编号, 桥吊, 桥吊号, 岸吊, 岸橋, 橋式機, ガントリークレーン, 안벽크레인, 크레인,
        크레인번호, 호기, containerbrücke, brücke, kran, kraan, kadekraan, portique, grue, grúa, grua,
        pórtico, portêiner, gru, кран, vinç, suwnica, cẩu, cẩu bờ"""),
    "yard_crane": _words("""yard_crane, block, yard block, block id, block no, block name, blk, stack,
        stack id, yard position, yard location, yard slot, yard pos, yard loc, yard area, storage block, yc,
        yc id, yc no, rtg, rtg id, rmg, asc, yard crane id, 箱区, 箱区号, 堆区, 街区, 场区, 场箱位, 堆场位置,
        场位, 箱位, 堆场, 场桥, 场桥号, 箱區, 儲區, 儲位, ブロック, 블록, 블럭, 야드블록, 장치위치, 야드위치,
        장치장, 야드크레인, lagerblock, stellplatz, blok, bloc, bloque, bloco, quadra, blocco, блок, yard,
        slot, location, position, ubicación"""),
    "from": _words("""from, from position, from pos, from location, from loc, fm pos name, origin,
        origin location, source, start location, pickup, pickup location, pick location, 起点, 起始位置,
        源位置, 起始地, 출발, 출발지, 출발위치, von, quelle, van, de, origine, origen, desde, origem,
        откуда"""),
    "to": _words("""to, to position, to pos, to location, to loc, to pos name, destination,
        destination location, dest, target, end location, dropoff, drop location, dropoff location,
        delivery location, 终点, 目的位置, 目标位置, 目的地, 도착, 도착지, 도착위치, 목적지, nach, ziel, naar,
        vers, destino, hasta, куда"""),
    "fetch": _words("fetch che name, fetch che, fetch che id, che fetch, fetch equipment, fetched by"),
    "put": _words("put che name, put che, put che id, che put, put equipment, put by"),
    "fetch_time": _words("""time of fetch, fetch time, time fetched, fetched, fetched at, t fetch,
        fetch completed, fetch complete time"""),
    "inbound_time": _words("""time of discharge, time discharged, t discharge, discharge time, discharged at,
        discharge date time, dsch time, disch time, 卸船时间, 양하시간"""),
    "outbound_time": _words("""time of load, time loaded, t load, load time, loaded at, load date time,
        loading time, 装船时间, 적하시간"""),
    "put_time": _words("time of put, put time, time put, put at, t put, put completed, put complete time"),
    "truck": _words("""carry che name, carry che, carry che id, che carry, carried by, truck, truck id,
        truck no, truck name, yard truck, yt, yt no, yt id, itv, itv id, itv no, tt, tt id, tt no, utr,
        prime mover, terminal tractor, straddle carrier, shuttle carrier,
        tractor, agv, agv id, vehicle, vehicle id, 集卡, 集卡号, 内集卡, 拖车, 야드트럭, 야드트랙터"""),
    "job": _words("""job, unit nbr, unit, unit id, unit no, container, container no, container number,
        container nbr, container id, container name, cntr, cntr no, ctr no, cont no, box, box id, job id,
        job no, move id, task, task id, order id, transport order id, order, id, 箱号, 集装箱号, 櫃號,
        コンテナ番号, 컨테이너, 컨테이너번호, containernummer, container nr, conteneur, contenedor, contêiner,
        контейнер"""),
    "time": _words("""time completed, completed, completed at, completed time, completion time, complete time,
        time complete, finish time, finished, finished at, end time, time of completion, move time,
        event time, done, timestamp, date time, 完成时间, 作业完成时间, 作业时间, 结束时间, 完成時間,
        完了時刻, 작업완료시간, 작업완료일시, 완료시간, 완료일시, 작업시간, 작업일시, zeitpunkt, zeitstempel,
        tijdstip, fecha hora, fecha y hora, data hora, time, 时间, 時間, 시간, zeit, uhrzeit, tijd, heure,
        hora, ora, время"""),
    "date": _words("""date, move date, work date, day, 日期, 作业日期, 日付, 날짜, 일자, 작업일자, datum,
        fecha, data, дата"""),
    "sequence": _words("""sequence, seq, seq no, seq nbr, sequence no, sequence number, work sequence,
        work seq, move seq, job seq, wi sequence, 顺序, 顺序号, 作业顺序, 順序, 순서, 작업순서, 순번,
        reihenfolge, volgorde, ordre, secuencia, sequência"""),
    "vessel": _words("""vessel visit, carrier visit, visit, vessel call, call, vvd, 船名航次, 모선항차,
        vessel, vessel name, vessel id, vessel code, ship, ship name, ship id, vsl, vsl name, 船名, 船舶,
        本船, 모선, 모선명, 모선코드, 선박, 선박명, 선명, schiff, schip, navire, buque, nave, navio,
        судно, gemi, kapal, statek, tàu, tên tàu"""),
    "voyage": _words("voyage, voy, voyage no, 航次, 항차, reise, viaje"),
    "inbound_vessel": _words("""unit ib actual visit, ib actual visit, i/b actual visit, ib visit,
        inbound carrier"""),
    "outbound_vessel": _words("""unit ob actual visit, ob actual visit, o/b actual visit, ob visit,
        outbound carrier"""),
    "yard_bay": _words("yard bay, block bay, 场贝, 堆场贝位, 야드베이"),
    "bay": _words("bay, bay no, 贝, 贝位, 倍位, 베이"),
    "quay_s": _words("""quay_s, quay time, qc time, quay seconds, cycle, cycle time, qc cycle time,
        crane cycle"""),
    "yard_s": _words("yard_s, yard time, yc time, yard seconds, yc cycle time"),
    "boxes": _words("boxes"),
    "size": _words("""unit type length, size, length, container size, container length, cntr size, ctr size,
        box size, unit size, unit length, nominal length, sz, len, ft, feet, size type, sztp, unit type iso,
        iso, iso code, iso type, type iso, container type, equipment type, 尺寸, 箱尺寸, 箱型, サイズ, 사이즈,
        규격, größe, länge, lengte, taille, tamaño, tamanho, teu, teus"""),
    "stowage": _words("""stowage, stowage position, stow position, stow pos, stow, ship position, ship slot,
        vessel position, vessel slot, cell, cell position, unit position, 船箱位, 선내위치"""),
    "arrival_s": _words("""arrival_s, atb, berthing time, etb, ata, arrival, arrival time, eta, 靠泊时间,
        접안일시"""),
    "name": _words("""name, place, location, location name, crane, crane name, equipment, node, point, id,
        label, code, block, 名称, 编号, 位置, 이름, 명칭, ort, naam, nom, nombre, nome"""),
    "kind": _words("kind, type, category, role, 类型, 类别, 종류, 구분, 유형, art, typ, soort, tipo"),
    "x_m": _words("""x_m, x, x coordinate, x coord, pos x, x pos, x position, easting, x坐标, x좌표,
        longitude, lon, lng, long, 经度, 경도"""),
    "y_m": _words("""y_m, y, y coordinate, y coord, pos y, y pos, y position, northing, y坐标, y좌표,
        latitude, lat, 纬度, 위도"""),
}  # fmt: skip

_PLACE = r"(pos|position|loc|location|slot|place|node)( (name|id|code))?$"
_NOT_AT_QUAY = (
    r"(?!.*(\b(yc|rtg|rmg|asc|yard|yt|truck|gate|carry|fetch|plan\w*|est\w*|sched\w*|due)\b"
    r"|场|计划|야드|예정))"
)
_LASTS = r"\b.*\b((handling|service|processing|operation|cycle|lift|move) time|duration)"
# For a field that none of those headers fits. These look at a header's words, with spaces between them.
LOOSE_HEADERS = {
    name: re.compile(pattern)
    for name, pattern in {
        "direction": r"(move|mov|job|work|task|op|oper|tipo) (type|kind|code|cd|mov\w*|oper\w*)$",
        "quay_crane": r"(che |assigned )?(a?qc|sts|quay crane)( (id|code|cd|nbr|nr|num|index|idx))?$",
        "yard_crane": r"(?!.*\b(bay|row|tier|time|date|type|truck|tractor|x|y|alt\w*)\b)"
        r".*(\b(block|blk|patio|pátio|parc|piazzale|saha|bãi)\b|\b(yard|yd|stack) " + _PLACE + "|箱区)",
        "from": r"(from|fm|origin|source|src) (block$|" + _PLACE + ")",
        "to": r"(to|dest|destination|target|dst) (block$|" + _PLACE + ")",
        "yard_time": r"(yc|a?rtg|a?rmg|asc|yard( crane)?) (comp|compl|complet\w+|finish\w*|end)\b",
        "time": _NOT_AT_QUAY
        + r".*(\b(comp|compl|complet\w+|finish\w*|end|ended|fin|fim|fine|ende|einde|bitiş|selesai)\b"
        r"|\b(discharge|load|qc|quay|crane) (date )?time|完成|结束|完了|완료|종료)",
        "sequence": r"(?!.*\b(call|voy\w*|vessel|vsl|bay|yc|yard)\b).*\b(seq|sequence)\b",
        "vessel": r"(vsl|vessel|ship) (cd|code|nm|no|nbr|ref|visit|voy\w*|call)\b",
        "quay_s": r"(qc|sts|quay)" + _LASTS,
        "yard_s": r"(yc|rtg|rmg|asc|yard)" + _LASTS,
        **{
            f"{side}_{axis}_m": rf"({names})( pos| position)? {axis}\b"
            for side, names in (
                ("quay", "a?qc|sts|quay|quay crane"),
                ("yard", "yard|block|stack|yc|a?rmg|asc"),
            )
            for axis in "xy"
        },
    }.items()
}

# These tell a direction wherever they stand.
MOVES = {
    **dict.fromkeys(_words("""discharge, dsch, disch, disc, discharging, discharged, unload, unloading,
        unloaded, vessel discharge, inbound, 卸船, 卸, 卸箱, 卸货, 揚げ, 揚, 양하, löschen, löschung,
        entladen, lossen, déchargement, débarquement, descarga, desembarque, sbarco, выгрузка, tahliye,
        bongkar, wyładunek, rozładunek, dỡ tàu, nhập tàu"""), "inbound"),
    **dict.fromkeys(_words("""load, loading, loaded, vessel load, outbound, 装船, 装, 装货, 裝船, 積み, 積,
        적하, 선적, laden, beladen, ladung, chargement, embarquement, carga, embarque, imbarco,
        погрузка, yükleme, muat, załadunek, xếp tàu, xuất tàu"""), "outbound"),
}  # fmt: skip
# These do so only under a header that is known. In a category column, an export box may well be discharged.
CODES = {
    **dict.fromkeys(_words("""import, imp, di, ds, dis, d, u, vu, vd, in, i, ib, 进口, 進口, 輸入, 수입,
        einfuhr, importación"""), "inbound"),
    **dict.fromkeys(_words("""export, exp, lo, ld, lod, l, vl, out, o, e, ob, 出口, 輸出, 수출, ausfuhr,
        exportación"""), "outbound"),
}  # fmt: skip
# "Loaded" may be said of a box, and "inbound" of its category.
DOUBTFUL_MOVES = _words("loaded, laden, inbound, outbound, carga")
TRANSSHIPPED = re.compile(
    r"trans?s?hi?p|^t/?s$|^trshp$|storage|through|中转|中轉|환적|transbordo", re.IGNORECASE
)
OTHER_MOVES = re.compile(
    r"yard|shift|receiv|deliver|gate|rail|rehandl|house\W?keep|hatch|other"
    r"|^(recv|dlvr|shft|shob|rdsc|rlod|othr|g[riod]|t[ms]|y[my]|m[io])$"
    r"|移箱|翻箱|提箱|进场|出场|进箱|集港|반입|반출|이적",
    re.IGNORECASE,
)

_END = r"(?![^\W\d_])"
QUAY = re.compile(rf"(qc|sts|ssg|quay|gc|cc|qcrane){_END}|quay|q\W?\d|岸桥|桥吊|岸橋|안벽", re.IGNORECASE)
YARD = re.compile(
    rf"(yc|a?rtg|a?rmg|asc|tc|blk|blo[ck]k?|stack|yard|yb|storage){_END}|yard|场桥|箱区|堆场|블록|야드",
    re.IGNORECASE,
)
TRUCK = re.compile(rf"(tt|yt|itv|utr|agv|alv|igv|pm|sc|shc|truck|tractor){_END}|集卡", re.IGNORECASE)
FLEET_TITLE = re.compile(
    r"(yard|terminal)?(vehicle|truck|tractor|agv|itv|straddlecarrier|fleet)s?(list)?|车辆|차량"
)
ELSEWHERE = re.compile(
    r"rail|gate|truck|train|road|vessel|ship|barge|berth|depot|park|charg|workshop|[vtr]-\D|\d{6}$|船|闸|선박",
    re.IGNORECASE,
)
VESSEL_TITLE = re.compile(
    r"(?:vessel|ship|vsl)(?: name| visit)?\s*:\s*(.*)|(?:船名|모선)\s*[:\uff1a]\s*(.*)", re.I
)
VAGUE_PLACES = _words("slot, location, position, ubicación, stellplatz, 箱位")
STOWAGE = re.compile(r"\d{1,3}[-./ ]?[012]\d[-./ ]?([012]|[789])[02468]")  # bay, row and tier on a ship
ON_BOARD = re.compile(r"V-.+-\d{6,7}")  # the same in N4, after the vessel's visit
BARE_CLOCK = re.compile(r"([01]\d|2[0-3])[0-5]\d([0-5]\d)?")
SIZE = re.compile(
    r"(NOM)?(20|40|45) ?('|ft|FT|[A-Z]{2})|NOM(20|40|45)|[24L][0-9][A-Z][0-9]"
)  # under any header
TEU = {"1": "20", "2": "40", "2.25": "45"}  # the lengths in feet
NO_TRUCK = re.compile(r"\W+|x{2,}|(no|not?\W)\W?(truck|che|tt|avail\w*)|manual|system|default|virtual", re.I)
SUMMARY = re.compile(
    r"summar|pivot|overview|total|\bkpi|statist|\bstats\b|\bcount\b|\bmoves\b|\bqty\b|quantity|汇总|统计|집계",
    re.IGNORECASE,
)
CONTAINER = re.compile(r"[A-Z]{4} ?\d{6}[ -]?\d")
