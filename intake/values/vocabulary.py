"""What hospitals call things, by language. To teach the reader a language, add a line to each table.

Entries are parted by spaces, with _ for a space inside one. They are written in their `folded` form.
"""

import re
import unicodedata


def folded(text: str) -> str:
    """The text in lower case and without the accents of Latin letters, which people often leave out."""
    if text.isascii():
        return text.casefold()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("(?<=[a-z])[\u0300-\u036f]+", "", letters))


def _entries(**by_language: str) -> frozenset[str]:
    return frozenset(entry.replace("_", " ") for line in by_language.values() for entry in line.split())


def anywhere(entries: frozenset[str]) -> re.Pattern[str]:
    """A pattern that finds any of the `entries` in a folded name: as a whole word, or anywhere if its script
    has no spaces."""
    spaced = "|".join(sorted((re.escape(entry) for entry in entries if entry < "\u2e80"), reverse=True))
    unspaced = "|".join(sorted((entry for entry in entries if entry >= "\u2e80"), reverse=True))
    return re.compile("|".join(filter(None, [spaced and rf"(?<![a-z])(?:{spaced})(?![a-z])", unspaced])))


DEAD = _entries(
    english="dead died death deceased expired exitus",
    german="tot tod verstorben gestorben todesfall verstorbene",
    spanish="muerto muerta muerte fallecido fallecida fallecimiento fallecio fallece defuncion difunto",
    french="mort morte deces decede decedee dcd",
    portuguese_italian="morto obito falecido falecida deceduto deceduta decesso",
    dutch="overleden dood",
    russian="умер умерла смерть",
    chinese_japanese="死亡 已死亡 已故 去世 病故 死",
    korean="사망",
)
ALIVE = _entries(
    english="alive living survived",
    german="lebt lebend lebendig am_leben uberlebt ueberlebt",
    spanish="vivo viva vive sobrevive sobrevivio superviviente con_vida",
    french="vivant vivante en_vie survivant",
    portuguese_italian="vivente in_vita",
    dutch="levend in_leven",
    russian="жив жива",
    chinese_japanese="存活 生存 健在 在世 活着 活 生死",
    korean="생존",
)
RELAPSE = _entries(
    english="event relapse relapsed recurrence recurred progressed progression recurred/progressed",
    german="ereignis rezidiv progress",
    spanish="evento recaida recidiva recurrencia progresion",
    french="evenement rechute recidive",
    chinese_japanese="复发 復發 再発 进展 進展 转移 事件",
    korean="재발",
)
CENSORED = _entries(
    english="censored censor",
    german="zensiert",
    spanish="censurado censurada censura",
    french="censure censuree",
    chinese_japanese="删失 截尾 打ち切り",
)
YES = _entries(english="yes y true", european="ja oui si sim да", asian="是 有 あり はい 예")
NO = _entries(english="no n false", european="nein non nao nee нет", asian="否 无 無 なし いいえ 아니오")
# Before an event's name, or after it, these make its opposite.
WITHOUT = _entries(
    english="no not non never without absence",
    german="kein keine nicht ohne",
    spanish="sin libre ausencia",
    french="sans pas",
    chinese_japanese="未 无 無 没有 なし",
)
# With such a word a name is of a state, and says nothing of which value is which.
STATE = _entries(european="estado etat statut stato zustand", asian="状态 狀態 状况 情况 结局 転帰 상태")
# In English, these name an end that a 1 marks, or a status for which that is the custom.
ENDPOINTS = _entries(
    english="delta ind indicator flag outcome endpoint end fail failed failure cause os pfs pfi dfs "
    "dfi rfs efs dss css mfs dmfs ttp mace mi ami chd cvd hf af stroke infarction infection cancer disease "
    "fracture rejection transplant graft dialysis esrd aids admission readmission discharge discharged "
    "hospitalisation hospitalization response remission observed occurred case dod mortstat ev evt dth bcr "
    "vte aki"
)
# Beside these, "status" is still that of the follow-up.
OF_FOLLOW_UP = _entries(
    english="status stat state vital survival surv overall patient patients final last current latest follow "
    "followup up study year years month months day days code coded binary label class target"
)
PATIENT_IDS = _entries(
    english="seqn",
    german="proband fallnummer fallnr fall_nr patientennummer patientennr patienten_id",
    spanish="nhc historia_clinica id_paciente paciente",
    french="ipp nip",
    chinese_japanese="住院号 病案号 病历号 患者编号 病人编号 患者id 患者番号",
)
CENTRES = _entries(
    english="centre center ctr site hospital hosp clinic inst institution institute facility practice",
    of_laboratories="batch plate lab laboratory lot run scanner analyser analyzer",
    german="zentrum klinik krankenhaus standort",
    spanish_italian_portuguese="centro clinica ospedale lote lotto",
    french_dutch="hopital centrum ziekenhuis",
    russian="центр больница клиника",
    chinese_japanese="中心 医院 批次 施設 病院",
)
TIMES = _entries(
    german="tage monate jahre",
    spanish="tiempo dias meses anos seguimiento",
    french="temps duree delai jours mois suivi",
    chinese_japanese="时间 生存期 随访 期間",
)
CONTROLS = _entries(
    english="placebo pbo plc control controls ctrl sham",
    european="kontrolle kontrollgruppe temoin controle controllo",
    chinese_japanese="对照 對照 対照 安慰剂",
)
# Such an arm is the control too, unless the other one is called that.
UNTREATED = _entries(
    english="0 false no n none untreated no_treatment no_therapy standard soc standard_of_care standard_care "
    "usual_care obs observ observation observational observed surveillance active_surveillance "
    "watchful_waiting watch_and_wait wait_and_see expectant bsc best_supportive_care supportive_care",
    european="beobachtung nachsorge abstention observacion osservazione nein non",
    chinese_japanese="否 无 观察",
)
TREATED = _entries(
    english="1 true yes y treated treatment active experimental intervention drug",
    european="verum behandlung tratamiento traitement ja oui si",
    chinese_japanese="治疗 试验 实验 干预 是 有",
)
NORMAL_TISSUE = _entries(
    english="normal adjacent nontumor nontumour non_tumor non_tumour nontumoral non_tumoral "
    "paratumor healthy nat non_cancerous noncancerous para_cancer paracancer para_tumor",
    european="normalgewebe sano sain",
    chinese_japanese="正常 癌旁",
)
TUMOUR = _entries(
    english="tumor tumour tumoral cancer carcinoma adenocarcinoma metastatic metastasis",
    european="tumeur",
    chinese_japanese="肿瘤 癌",
)
# How each month's name begins.
MONTHS = tuple(
    tuple(starts.split())
    for starts in (
        "jan ene genn",
        "feb fev",
        "mar maer mrz",
        "apr abr avr",
        "may mai magg",
        "jun juin giu",
        "jul juil lug",
        "aug ago aou",
        "sep set",
        "oct okt out ott",
        "nov",
        "dec dez dic",
    )
)
