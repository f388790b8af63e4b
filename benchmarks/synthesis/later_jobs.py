"""Twenty more spreadsheet jobs, written once the method was fixed, of kinds that no tuning had."""

from benchmarks.synthesis.spreadsheets import Job

_JOBS = {
    "hashtag": (
        "Loving #python today|python ; #travel with friends|travel ; New post about #food|food",
        "So #happy, really|happy ; Go #team2024 go|team2024",
    ),
    "folder of a Windows path": (
        r"C:\docs\a.txt|C:\docs ; D:\img\2021\b.png|D:\img\2021 ; C:\x\y\z\c.md|C:\x\y\z",
        r"E:\My Files\d.doc|E:\My Files ; C:\a\b\e.f.g|C:\a\b",
    ),
    "level of a log line": (
        "10:01 [INFO] started|INFO ; 10:02 [ERROR] disk [sda] full|ERROR ; 11:15 [WARN] slow|WARN",
        "12:00 [DEBUG] x=[1]|DEBUG ; 23:59 [INFO] bye|INFO",
    ),
    "subnet": (
        "192.168.1.20|192.168.1.0/24 ; 10.0.14.7|10.0.14.0/24 ; 172.16.200.101|172.16.200.0/24",
        "10.10.10.10|10.10.10.0/24 ; 192.0.2.255|192.0.2.0/24",
    ),
    "area of a size": ("3x4|12 ; 10x25|250 ; 7x7|49", "12x5|60 ; 1x9|9"),
    "citation": (
        "Ann Lee|2019|Lee (2019) ; Tom B. Okafor|2004|Okafor (2004) ; Eva Roux|1998|Roux (1998)",
        "Bo Chen|2021|Chen (2021) ; Mary Jo Hart|2010|Hart (2010)",
    ),
    "quoted list": (
        "a,b|'a', 'b' ; red,green,blue|'red', 'green', 'blue' ; x|'x'",
        "one,two|'one', 'two' ; p,q,r,s|'p', 'q', 'r', 's'",
    ),
    "file name with a date": (
        "Sales|14/03/2021|sales_20210314.csv ; Stock|01/12/2019|stock_20191201.csv"
        " ; HR|25/07/2022|hr_20220725.csv",
        "Tax|05/06/2020|tax_20200605.csv ; Fleet|31/01/2023|fleet_20230131.csv",
    ),
    "end of the month": (
        "2023-01-15|2023-01-31 ; 2022-11-02|2022-11-30 ; 2024-02-10|2024-02-29",
        "2021-04-09|2021-04-30 ; 2023-02-01|2023-02-28",
    ),
    "age in a year": (
        "1990-05-14|2020|30 ; 1985-12-01|2021|36 ; 2001-07-04|2019|18",
        "1970-01-31|2000|30 ; 1999-09-09|2024|25",
    ),
    "decimal hours": ("1:30|1.5 ; 0:45|0.75 ; 8:15|8.25", "2:00|2.0 ; 10:06|10.1"),
    "cents": ("1999|$19.99 ; 500|$5.00 ; 123456|$1,234.56", "7|$0.07 ; 100000|$1,000.00"),
    "discounted price": (
        "80|25|$60.00 ; 19.99|10|$17.99 ; 250|5|$237.50",
        "100|15|$85.00 ; 9.5|50|$4.75",
    ),
    "miles": ("10|6.2 mi ; 42.2|26.2 mi ; 100|62.1 mi ; 5|3.1 mi", "21.1|13.1 mi ; 50|31.1 mi"),
    "trailing minus": ("120.50-|-120.50 ; 33.00|33.00 ; 7.25-|-7.25 ; 5.10|5.10", "0.99-|-0.99"),
    "nearest five": ("12|10 ; 18|20 ; 33|35 ; 101|100", "47|45 ; 8|10 ; 64|65"),
    "last three letters": ("Monday|DAY ; planet|NET ; Orange|NGE", "keyboard|ARD ; sun|SUN"),
    "British postcode": (
        "sw1a1aa|SW1A 1AA ; m11ae|M1 1AE ; cr26xh|CR2 6XH",
        "dn551pt|DN55 1PT ; b338th|B33 8TH",
    ),
    "number of recipients": (
        "ann;tom|2 ; eva|1 ; a;b;c;d|4",
        "bo;li;omar|3 ; mary jo;al|2",
    ),
    "name and department": (
        "Smith, John (Sales)|John Smith - Sales ; Wu, Li (R&D)|Li Wu - R&D"
        " ; Diaz, Ana (Human Resources)|Ana Diaz - Human Resources",
        "Roux, Eva (IT)|Eva Roux - IT ; de Vries, Jan (Legal)|Jan de Vries - Legal",
    ),
}

JOBS = [
    Job(name, *([row.split("|") for row in text.split(" ; ")] for text in texts))
    for name, texts in _JOBS.items()
]
