#import "house.typ": *
#import "slip_page.typ": slip-page

#set document(title: "払込票", date: none)
#set page(paper: "a4", margin: 22mm)
#show: house

#slip-page(given)
