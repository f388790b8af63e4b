"""Forty spreadsheet jobs, written by a model before the method that does them. Half are held out.

A row is its inputs and then its output, between bars. The first rows are the examples, and those
after the empty line are unseen.
"""

from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class Job:
    name: str
    examples: list[list[str]]
    unseen: list[list[str]]


def _job(name, examples, unseen):
    return Job(name, *([row.split("|") for row in rows] for rows in (examples, unseen)))


# fmt: off
_EXTRACTING = [
    _job("make of a bike",
         ["Ducati100|Ducati", "Honda125|Honda", "Ducati250|Ducati", "Honda550|Honda"],
         ["Yamaha689|Yamaha", "KTM390|KTM", "Triumph1200|Triumph", "Vespa50|Vespa"]),
    _job("postal code",
         ["Austin TX 73301|73301", "San Diego CA 92101|92101", "Boise ID 83702|83702"],
         ["Keene NH 03719|03719", "New York NY 10001|10001", "Salt Lake City UT 84101|84101"]),
    _job("user of an address",
         ["ann.lee@example.com|ann.lee", "bo@mail.example.org|bo", "c_diaz7@example.net|c_diaz7"],
         ["d.e.fox@example.com|d.e.fox", "gia-h@shop.example|gia-h", "IT@example.org|IT"]),
    _job("file name of a path",
         ["/home/ann/report.pdf|report.pdf", "/var/log/app/error.log|error.log",
          "/tmp/a.txt|a.txt"],
         ["/srv/www/img/logo-2.png|logo-2.png", "/etc/hosts|hosts", "/d/My File.doc|My File.doc"]),
    _job("text in brackets",
         ["Widget (blue)|blue", "Long cable (2 m) spare|2 m", "Desk lamp (LED)|LED"],
         ["Chair (oak, tall)|oak, tall", "(new) Sofa|new", "Pen set (x12) boxed|x12"]),
    _job("order number in a message",
         ["Order #4821 has shipped|4821", "Refund for order #77310|77310",
          "2 items in #905 are late|905", "Re: #1200, 3 boxes|1200"],
         ["Call about #66 on 4 May|66", "#30017 cancelled|30017", "10 left, see #0042 now|0042"]),
    _job("city of an address",
         ["12 Oak St, Dayton, OH 45402|Dayton", "900 Pine Ave, San Jose, CA 95112|San Jose",
          "4 Elm Rd, Reno, NV 89501|Reno"],
         ["77 Lake Shore Dr, St. Paul, MN 55101|St. Paul", "1 Main St, Troy, NY 12180|Troy",
          "350 5th Ave, Winston-Salem, NC 27101|Winston-Salem"]),
    _job("host of a link",
         ["https://www.example.com/a/b|example.com", "http://www.shop.example/|shop.example",
          "https://www.example.org/news?id=4|example.org"],
         ["https://www.test.example/x|test.example", "http://www.a.example.net/q/r|a.example.net",
          "https://www.my-site.example/index.html|my-site.example"]),
    _job("middle part of a code",
         ["EU-4471-B|4471", "US-209-AA|209", "APAC-88012-C|88012"],
         ["UK-0031-D|0031", "LATAM-7-XY|7", "US-55555-B|55555"]),
    _job("surname",
         ["Ann Lee|Lee", "Maria Elena Cruz|Cruz", "Tom Okafor|Okafor", "J. R. Hart|Hart"],
         ["Li Wei|Wei", "Sara O'Neil|O'Neil", "Eva Marie Smith-Jones|Smith-Jones"]),
]
_REWRITING = [
    _job("initials",
         ["Ann Lee|A.L.", "Tom Okafor|T.O.", "Maria Cruz|M.C."],
         ["Li Wei|L.W.", "Sara Novak|S.N.", "Émile Roux|É.R.", "Bo Chen|B.C."]),
    _job("address from two names",
         ["Ann|Lee|alee@example.com", "Tom|Okafor|tokafor@example.com",
          "Maria|Cruz|mcruz@example.com"],
         ["Li|Wei|lwei@example.com", "Sara|Novak|snovak@example.com",
          "Jo|McKay|jmckay@example.com"]),
    _job("first name first",
         ["LEE, ANN|Ann Lee", "OKAFOR, TOM|Tom Okafor", "CRUZ, MARIA ELENA|Maria Elena Cruz"],
         ["WEI, LI|Li Wei", "VAN DYKE, JO|Jo Van Dyke", "NOVAK, SARA|Sara Novak"]),
    _job("telephone number",
         ["212.555.0143|(212) 555-0143", "415-555-0199|(415) 555-0199",
          "(303) 555 0101|(303) 555-0101", "6175550175|(617) 555-0175"],
         ["808 555 0122|(808) 555-0122", "(702)555-0188|(702) 555-0188",
          "9075550110|(907) 555-0110"]),
    _job("separators to spaces",
         ["sea|sea", "red-fox|red fox", "old_barn|old barn", "tall.tree|tall tree",
          "thunderstorms|thunderstorms"],
         ["big-red_door|big red door", "a.b.c|a b c", "moon|moon", "ice_cold-tea|ice cold tea"]),
    _job("slug of a title",
         ["Hello, World!|hello-world", "Ten Tips for 2024|ten-tips-for-2024",
          "Why Rust? A Review|why-rust-a-review"],
         ["Salt & Pepper|salt-pepper", "Top 5: The List|top-5-the-list", "News|news"]),
    _job("masked card",
         ["4111 1111 1111 1234|**** 1234", "5500 0000 0000 0004|**** 0004",
          "6011 0009 9013 9424|**** 9424"],
         ["4012 8888 8888 1881|**** 1881", "3530 1113 3330 0000|**** 0000",
          "5105 1051 0510 5100|**** 5100"]),
    _job("tidy a name",
         ["  ann   LEE |Ann Lee", "TOM okafor|Tom Okafor", " maria  elena cruz|Maria Elena Cruz"],
         ["li    wei  |Li Wei", "SARA NOVAK|Sara Novak", "   bo|Bo"]),
    _job("stock code",
         ["Shirt|blue|12|SHI-BLUE-012", "Jacket|red|7|JAC-RED-007", "Socks|grey|140|SOC-GREY-140"],
         ["Hat|green|3|HAT-GREEN-003", "Trousers|black|88|TRO-BLACK-088",
          "Belt|tan|501|BEL-TAN-501"]),
    _job("camel case to snake case",
         ["firstName|first_name", "orderTotalNet|order_total_net", "id|id", "zipCode|zip_code"],
         ["lastLoginDate|last_login_date", "email|email", "isActive|is_active"]),
]
_DATES = [
    _job("compact date",
         ["20111025|25/10/2011", "19990304|04/03/1999", "20080730|30/07/2008"],
         ["20200517|17/05/2020", "19851201|01/12/1985", "20240229|29/02/2024"]),
    _job("American date to ISO",
         ["3/14/2021|2021-03-14", "12/1/2019|2019-12-01", "7/4/1998|1998-07-04"],
         ["10/31/2020|2020-10-31", "1/9/2005|2005-01-09", "11/11/2011|2011-11-11"]),
    _job("date in words",
         ["2021-03-14|14 March 2021", "2019-12-01|1 December 2019", "1998-07-04|4 July 1998"],
         ["2020-10-31|31 October 2020", "2005-01-09|9 January 2005", "2023-05-20|20 May 2023"]),
    _job("date from words",
         ["Mar 14, 2021|14.03.2021", "Dec 1, 2019|01.12.2019", "Jul 4, 1998|04.07.1998"],
         ["Oct 31, 2020|31.10.2020", "Jan 9, 2005|09.01.2005", "May 20, 2023|20.05.2023"]),
    _job("twelve-hour clock",
         ["14:30|2:30 PM", "09:05|9:05 AM", "23:59|11:59 PM", "11:00|11:00 AM"],
         ["12:15|12:15 PM", "00:40|12:40 AM", "18:07|6:07 PM", "07:45|7:45 AM"]),
    _job("month of a timestamp",
         ["2023-01-15 08:30:00|Jan 2023", "2022-11-02 17:05:41|Nov 2022",
          "2024-06-30 23:59:59|Jun 2024"],
         ["2021-09-09 09:09:09|Sep 2021", "2020-02-29 00:00:00|Feb 2020",
          "2019-12-25 12:00:30|Dec 2019"]),
    _job("day of the week",
         ["25/12/2023|Monday", "14/02/2024|Wednesday", "01/06/2024|Saturday"],
         ["04/07/2024|Thursday", "31/10/2021|Sunday", "02/01/2024|Tuesday"]),
    _job("quarter",
         ["2023-01-15|Q1 2023", "2022-11-02|Q4 2022", "2024-06-30|Q2 2024", "2021-07-01|Q3 2021",
          "2020-03-31|Q1 2020"],
         ["2019-04-01|Q2 2019", "2023-09-30|Q3 2023", "2022-12-25|Q4 2022", "2024-02-10|Q1 2024"]),
    _job("minutes as hours",
         ["135|2:15", "59|0:59", "600|10:00", "61|1:01"],
         ["5|0:05", "240|4:00", "1439|23:59", "98|1:38"]),
    _job("24-hour clock",
         ["2:30 pm|14:30", "9:05 am|09:05", "11:59 pm|23:59"],
         ["12:15 pm|12:15", "12:40 am|00:40", "6:07 pm|18:07", "10:00 am|10:00"]),
]
_NUMBERS = [
    _job("dollars",
         ["3.5|$3.50", "12.25|$12.25", "100.75|$100.75", "7.1|$7.10"],
         ["19.99|$19.99", "0.07|$0.07", "45|$45.00", "250.3|$250.30"]),
    _job("thousands",
         ["1234567|1,234,567", "950|950", "48200|48,200"],
         ["1000|1,000", "12|12", "987654321|987,654,321", "100000|100,000"]),
    _job("percent",
         ["0.256|25.6%", "0.5|50.0%", "0.07349|7.3%", "0.9128|91.3%"],
         ["0.0125|1.3%", "1|100.0%", "0.333|33.3%", "0.004|0.4%"]),
    _job("invoice number",
         ["7|INV-00007", "482|INV-00482", "1950|INV-01950"],
         ["12|INV-00012", "30001|INV-30001", "100|INV-00100"]),
    _job("round to cents",
         ["3.14159|3.14", "2.718|2.72", "10.5|10.50", "0.999|1.00"],
         ["2.675|2.68", "1.005|1.01", "8|8.00", "0.125|0.13"]),
    _job("amount from a price",
         ["$1,250.00|1250.00", "$19.99|19.99", "$300,000.50|300000.50"],
         ["$5.00|5.00", "$1,000,000.00|1000000.00", "$0.75|0.75"]),
    _job("line total",
         ["3|4.5|$13.50", "12|0.99|$11.88", "2|649.5|$1,299.00", "1|20|$20.00"],
         ["7|1.15|$8.05", "100|25.25|$2,525.00", "4|0.1|$0.40"]),
    _job("euros",
         ["1234.5|1.234,50 €", "19.99|19,99 €", "250000|250.000,00 €"],
         ["7.25|7,25 €", "1000000.1|1.000.000,10 €", "999|999,00 €"]),
    _job("pass mark",
         ["72|pass", "35|fail", "50|pass", "49|fail", "91|pass"],
         ["12|fail", "66|pass", "100|pass", "40|fail"]),
    _job("nickname if there is one",
         ["Robert|Bob|Hi Bob", "Maria||Hi Maria", "Elizabeth|Liz|Hi Liz", "Tom||Hi Tom"],
         ["William|Will|Hi Will", "Ann||Hi Ann", "Margaret|Peggy|Hi Peggy"]),
]
# fmt: on

# Half of each family is drawn by lot.
_FAMILIES = (_EXTRACTING, _REWRITING, _DATES, _NUMBERS)
HELD_OUT = [x for i, jobs in enumerate(_FAMILIES) for x in Random(i).sample(jobs, len(jobs) // 2)]
TUNING = [x for jobs in _FAMILIES for x in jobs if x not in HELD_OUT]
