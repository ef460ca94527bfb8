"""The class of every standard field of every request, and of every value of an instruction.

The first row that fits decides. A standard field that no row gives a request is refused, and a tag
that no version of FIX defines is the sender's own. `python -m tools.field_table` writes the
manual's copy.
"""

from functools import partial

from gateway.fix.fields import contract_checks as contract
from gateway.fix.fields import order_checks as order
from gateway.fix.fields import party_checks as party
from gateway.fix.fields.rows import EVERY_FIELD, Kind, Row
from matching.base.rejects import RejectReason

ORDERS = "D AB G"
MASS = "q AF"
FEEDS = "V e"
LISTS = "x c"
FILINGS = "AE J AT AL"
QUERIES = "AD AN"
SELECTIONS = f"{MASS} {LISTS} {QUERIES}"
WITH_CONTRACT = f"{ORDERS} {FEEDS} {FILINGS} {SELECTIONS}"
ALL = f"{WITH_CONTRACT} F H g B AR BB"

acted = partial(Row, Kind.ACTED)
checked = partial(Row, Kind.CHECKED)
echoed = partial(Row, Kind.ECHOED)
harmless = partial(Row, Kind.HARMLESS)
refused = partial(Row, Kind.REFUSED)
of_contract = partial(checked, reason=RejectReason.UNKNOWN_SYMBOL)
no_contract = partial(refused, reason=RejectReason.UNKNOWN_SYMBOL)
of_account = partial(checked, reason=RejectReason.UNKNOWN_ACCOUNT)
checked_by_service = partial(checked, by_service=True)
refused_by_service = partial(refused, by_service=True)

_ROLES = "PartyRole NestedPartyRole Nested2PartyRole Nested3PartyRole"
_OMIT = "leave it out"
_ONLY_FUTURES = "only futures are listed, so leave it out"
_COPY = "a copy is not run, so send the request itself"
_NO_FILTER = "nothing is selected by it, so leave it out"

# fmt: off
_HEADER = (
    acted(ALL, """BeginString BodyLength MsgType SenderCompID TargetCompID MsgSeqNum SendingTime
        PossDupFlag OrigSendingTime ApplVerID CheckSum""", "By the session."),
    acted(f"{ORDERS} F q", "PossResend"),
    echoed(ALL, """SenderSubID SenderLocationID TargetSubID TargetLocationID OnBehalfOfCompID
        OnBehalfOfSubID OnBehalfOfLocationID DeliverToCompID DeliverToSubID DeliverToLocationID""",
        "Reversed."),
    harmless(ALL, """PossResend SecureData XmlData MessageEncoding LastMsgSeqNumProcessed
        OnBehalfOfSendingTime HopCompID HopSendingTime HopRefID ApplExtID CstmApplVerID
        Signature"""),
    harmless(ALL, "<NUMINGROUP> <LENGTH>", "Counts and lengths. What they count is judged."),
    harmless("AR", EVERY_FIELD, "An acknowledgement asks for nothing."),
)

# Whatever was accepted on an order may be repeated here, however much later. So these rows refuse
# only what no order could have had, and every other field is harmless.
_ONE_ORDER = (
    acted("F H", "ClOrdID OrderID", "Two ids may not name different orders."),
    acted("F", "OrigClOrdID"),
    echoed("H", "OrdStatusReqID"),
    acted("F", """Symbol SecurityIDSource MaturityMonthYear Side LegSymbol LegSecurityID
        LegSecurityIDSource LegMaturityMonthYear""", "The order's. Its product's code will do."),
    acted("F", "SecurityID", "With 22=8, or alone, as Symbol. Never another contract's symbol.",
        check=contract.security_id, reason=RejectReason.UNKNOWN_SYMBOL),
    of_contract("F", "SecurityType", "As on an order.", check=contract.security_type),
    of_contract("F", "CFICode", "As on an order.", check=contract.cfi_code),
    of_contract("F", "Currency", "As on an order.", check=contract.currency),
    no_contract("F", "PutOrCall", _ONLY_FUTURES),
    no_contract("F", "StrikePrice", _ONLY_FUTURES, unless="0"),
    checked("F", "EffectiveTime", "Only a time that has come.", check=order.effective_time),
    refused("F", "<TriggeringInstruction>", "send the request when it is due"),
    refused("F", "CopyMsgIndicator", _COPY, unless="N"),
    echoed("F", """PartyID PartyIDSource PartyRole PartyRoleQualifier PartySubID PartySubIDType
        ClientID""", "But the order keeps its customer."),
    harmless("F H", EVERY_FIELD, "The id names the order. A cancel takes all that is left of it."),
)

# These come before the rows for contracts and parties, which would give their fields another class.
_COLLATERAL_AND_TENDERS = (
    acted("BB", "CollInquiryID Account SubscriptionRequestType PartyID"),
    checked_by_service("BB", "ClearingBusinessDate", "From the day last run to the present one."),
    acted("BB", "PartyRole", "The account, as on AN; a firm, for its clearer.", values="1 24 38"),
    refused("BB", "PartyRole", "nothing is selected by it; select by Account (1)",
        values="3 5 14 17 18 37 39 40 41 45 48 56 57 83 84 85 91 96 98 100 121 126"),
    checked("BB", "PartyRole", "No participant but the firm or its clearer.", values="4",
        check=party.asking_firm),
    checked("BB", "PartyRole", "The firm, or the client that is in 115.", values="13",
        check=party.asking_client),
    harmless("BB", "<Parties> AccountType TransactTime Text EncodedText CurrencyCodeSource"),
    checked("BB", "Currency", "The rulebook's.", check=contract.currency),
    refused("BB", "Symbol", "collateral is kept by account, so leave it out", unless="[N/A] *"),
    refused("BB", "ResponseTransportType", "use 0: answers come on this session", unless="0"),
    refused("BB", EVERY_FIELD, "collateral is selected only by Account (1), so leave it out"),
    acted("AL", "UnderlyingSecurityID PartySubID PartySubIDType",
        "On a tender: a receipt's number, and with 803=11 the invoice issuer's."),
    acted("AL", "UnderlyingQty UnderlyingSecuritySubType UnderlyingMaturityDate SettlDate",
        "Only on a tender."),
)

_CONTRACT = (
    acted(LISTS, "MaturityMonthYear SecurityType Product"),
    acted(WITH_CONTRACT, "Symbol SecurityIDSource"),
    acted(WITH_CONTRACT, "SecurityID", """With 22=8, or alone, it is the symbol, and must agree
        with 55. Another source's code passes beside a 55.""",
        check=contract.security_id, reason=RejectReason.UNKNOWN_SYMBOL),
    acted(WITH_CONTRACT, "MaturityMonthYear", "It needs a symbol.",
        check=contract.beside_symbol, reason=RejectReason.UNKNOWN_SYMBOL),
    acted(ORDERS, "LegSymbol LegSecurityIDSource LegMaturityMonthYear LegSide LegRatioQty LegQty"
        " LegOrderQty"),
    refused_by_service(ORDERS, "LegPrice", "the exchange prices the legs, so leave it out",
        unless="0"),
    acted(ORDERS, "LegSecurityID", "As SecurityID.",
        check=contract.security_id, reason=RejectReason.UNKNOWN_SYMBOL),
    acted("D AB", "LegPositionEffect"),
    harmless("G", "LegPositionEffect", "A leg keeps its effect."),
    acted(MASS, "SecurityType", "Months only, unless the symbol is a spread's.", values="FUT"),
    of_contract(WITH_CONTRACT, "SecurityType LegSecurityType", "`FUT`; for a spread, also `MLEG`.",
        check=contract.security_type),
    of_contract(WITH_CONTRACT, "CFICode LegCFICode", "A future's; for a spread, also a strategy's.",
        check=contract.cfi_code),
    of_contract(WITH_CONTRACT, "Product LegProduct", "`2`.", check=contract.product_class),
    of_contract(WITH_CONTRACT, """Currency SettlCurrency PriceQuoteCurrency AllocSettlCurrency
        LegCurrency LegSettlCurrency SideCurrency SideSettlCurrency""", "The rulebook's.",
        check=contract.currency),
    of_contract(WITH_CONTRACT, "MaturityDate LegMaturityDate", "The last trading day.",
        check=contract.maturity_date),
    of_contract(WITH_CONTRACT, "MaturityDay", "That day of the month.",
        check=contract.maturity_day),
    of_contract(WITH_CONTRACT, "ContractSettlMonth LegContractSettlMonth", "The contract month.",
        check=contract.settlement_month),
    of_contract(WITH_CONTRACT, "ContractMultiplier LegContractMultiplier", "The product's.",
        check=contract.multiplier),
    of_contract(WITH_CONTRACT, "MinPriceIncrement", "The tick.", check=contract.tick),
    of_contract(WITH_CONTRACT, "SettlMethod", "The product's.", check=contract.settlement_method),
    checked(f"{ORDERS} {FILINGS}", "PriceType", "`2`; for a spread, also `6` or `12`.",
        check=contract.price_type),
    checked(SELECTIONS, "SecurityDesc SecurityAltID SecuritySubType",
        "Only beside one contract's symbol, and not another's.", check=contract.description),
    checked(SELECTIONS, "SecurityGroup ProductComplex MarketSegmentID Issuer",
        "Only beside a symbol.", check=contract.beside_symbol),
    checked(MASS, "MarketID", "Only beside a symbol.", check=contract.beside_symbol),
    of_contract(WITH_CONTRACT, "SecurityDesc SecurityAltID LegSecurityDesc LegSecurityAltID",
        "Anything but another contract's symbol.", check=contract.other_name),
    harmless(ALL, "SecurityExchange ExDestination ExDestinationIDSource ExDestinationType MarketID",
        "There is one market."),
    harmless(f"{ORDERS} {FEEDS} {FILINGS}", """SecuritySubType SecurityGroup
        ProductComplex MarketSegmentID Issuer UPICode AssetGroup AssetClass AssetSubClass AssetType
        AssetSubType <SecondaryAssetGrp> CountryOfIssue StateOrProvinceOfIssue LocaleOfIssue
        IssueDate InstrRegistry SecurityStatus FinancialInstrumentShortName
        FinancialInstrumentFullName EncodedFinancialInstrumentFullName <InstrumentParties>
        <EvntGrp> UnderlyingSymbol UnderlyingSecurityID UnderlyingSecurityIDSource
        UnderlyingSecurityDesc UnderlyingSecurityExchange UnderlyingProduct""",
        "They describe a contract that is named otherwise."),
    harmless(WITH_CONTRACT, """SecurityAltIDSource SymbolPositionNumber EncodedIssuer
        EncodedSecurityDesc MaturityTime MinPriceIncrementAmount ContractMultiplierUnit
        UnitOfMeasure UnitOfMeasureQty UnitOfMeasureCurrency UnitOfMeasureCurrencyCodeSource
        PriceUnitOfMeasure PriceUnitOfMeasureQty PriceUnitOfMeasureCurrency
        PriceUnitOfMeasureCurrencyCodeSource TimeUnit PriceQuoteMethod ValuationMethod ListMethod
        PositionLimit NTPositionLimit InstrumentPricePrecision RefTickTableID
        BlockTradeEligibilityIndicator CurrencyCodeSource SettlCurrencyCodeSource
        PriceQuoteCurrencyCodeSource AllocSettlCurrencyCodeSource"""),
    harmless(ORDERS, """LegRefID LegID LegSecurityExchange LegSecurityAltIDSource LegSecuritySubType
        LegSecurityGroup LegIssuer EncodedLegIssuer EncodedLegSecurityDesc LegCountryOfIssue
        LegUnitOfMeasure LegUnitOfMeasureQty LegTimeUnit LegMaturityTime LegCoveredOrUncovered
        LegClearingAccountType LegSettlCurrencyCodeSource LegAllocID LegIndividualAllocID
        LegAllocQty LegAllocAcctIDSource"""),
    no_contract(ALL, "PutOrCall LegPutOrCall", _ONLY_FUTURES),
    no_contract(ALL, "StrikePrice LegStrikePrice OptAttribute CouponRate", _ONLY_FUTURES,
        unless="0"),
    no_contract(ALL, "Factor", _OMIT, unless="1"),
    no_contract(ALL, "FlexibleIndicator", _OMIT, unless="N"),
)

_ORDERS = (
    acted(ORDERS, "ClOrdID"),
    acted("G", "OrigClOrdID OrderID", "Two ids may not name different orders."),
    acted(ORDERS, "Account OrderQty Price"),
    acted("D AB", "ClientID", "The customer. After FIX 4.2, a party with role 3 comes first."),
    checked_by_service("G", "ClientID", """On an omnibus account, the order's customer, if it has
        one. So is role 3."""),
    acted(f"{ORDERS} {MASS} AE J AD", "Side", values="1 2"),
    refused_by_service(f"{ORDERS} {MASS} AE J AD", "Side", "use 1 (buy) or 2 (sell)",
        values="3 4 5 6 7 8 9 A B C D E F G H"),
    acted(ORDERS, "OrdType", values="1 2"),
    refused_by_service(ORDERS, "OrdType", "use 1 (market) or 2 (limit)",
        values="3 4 5 6 7 8 9 A B C D E F G H I J K L M P Q R S"),
    acted(ORDERS, "TimeInForce", values="0 1 3 4 6"),
    refused_by_service(ORDERS, "TimeInForce", "use 0, 1, 3, 4 or 6", values="2 5 7 8 9 A B C"),
    acted(f"{ORDERS} AE J AT", "PositionEffect", values="O C"),
    refused_by_service(f"{ORDERS} AE J AT", "PositionEffect", "use O (open) or C (close)",
        values="D F N R"),
    acted(ORDERS, "ExpireDate", """With 59=6. Otherwise the order must end by then anyway. Today's
        calendar date will do for a day order.""", check=order.expire_date),
    harmless(ORDERS, "ExecInst LegExecInst", "They allow something, or ask for what is done.",
        values="1 2 5 B E F J N X g h k v z"),
    checked(ORDERS, "ExecInst LegExecInst", "All or none: only with 59=4.",
        values="G", check=order.all_or_none),
    checked(ORDERS, "ExecInst LegExecInst", """Cancel on a failure: only where cancel on disconnect
        covers the order.""", values="Q o", check=order.cancelled_on_disconnect),
    checked(ORDERS, "CustOrderHandlingInst", "As ExecInst `G`.", values="AON FOK",
        check=order.all_or_none),
    checked(ORDERS, "CustOrderHandlingInst", "Only with 59=3 or 4.", values="IOC",
        check=order.immediate),
    checked(ORDERS, "CustOrderHandlingInst", "As ExecInst `Q`.", values="FQ",
        check=order.cancelled_on_disconnect),
    checked(ORDERS, "CustOrderHandlingInst", "As ExecInst `H`.", values="FH",
        check=order.kept_on_disconnect),
    refused(ORDERS, "CustOrderHandlingInst", "leave it out, and send a plain limit or market order",
        values="""CND CSH DLO E.W IDX IO LOC LOO MAC MAO MOC MOO MQT MTL ND OVD PEG RSV S.W SCL SLR
        TMO TS F0 F3 F6 F7 F8 F9 FA FC FD FI FK FL FM FO FP FR FS FT FW FY FZ Fc Fd Fe"""),
    checked(ORDERS, "ExecInst LegExecInst", "Reinstate after a failure: only where it does not.",
        values="H n", check=order.kept_on_disconnect),
    refused(ORDERS, "ExecInst LegExecInst", """an order works until it ends, so leave it out, and
        cancel the order when it should stop""", values="K S Z l m p q w"),
    refused(ORDERS, "ExecInst LegExecInst", "leave it out, and send a plain limit or market order",
        values="0 3 4 6 7 8 9 A C D I L M O P R T U V W Y a b c d e f i j r s t u x y"),
    checked(f"{ORDERS} {MASS} {FEEDS}", "TradingSessionID", """The session that is running. A GTC or
        GTD order must give both.""", values="1 5 DAY NIGHT", check=order.running_session),
    refused(f"{ORDERS} {MASS} {FEEDS}", "TradingSessionID", "use 1 (day) or 5 (night), or omit it",
        values="2 3 4 6 7"),
    checked(ORDERS, "TradingSessionSubID", "Only on a FaK or FoK in continuous trading.",
        values="3", check=order.continuous_only),
    refused(ORDERS, "TradingSessionSubID", "an order joins every phase, so leave it out",
        values="1 2 4 5 6 7 8 9 10 11 12 13"),
    harmless(f"{ORDERS} {FILINGS}", "SettlType LegSettlType", values="0"),
    refused(f"{ORDERS} {FILINGS}", "SettlType LegSettlType", "use 0 (regular)",
        values="1 2 3 4 5 6 7 8 9 B C"),
    checked(f"{ORDERS} {MASS}", "EffectiveTime", """Only a time that has come. Where the exchange's
        clock is set, real time will do.""", check=order.effective_time),
    checked(ORDERS, "TradeDate", "Today, or not after the trading day.", check=order.trade_date),
    checked(ORDERS, "DisplayQty", "Only the whole quantity.", check=order.whole_quantity),
    checked(ORDERS, "MaxFloor MaxShow", "Only the whole quantity, or `0` for no limit.",
        check=order.whole_quantity_or_zero),
    checked(ORDERS, "MinQty", "`0` or `1`; with 59=4, up to the quantity.",
        check=order.least_quantity),
    harmless(ORDERS, "DisplayWhen ExposureDurationUnit", "What they qualify is judged."),
    refused(ORDERS, "DisplayMethod", "the whole order is shown, so use 1", unless="1"),
    refused(ORDERS, "LotType", "use 2 (round lot)", unless="2"),
    refused(ORDERS, "<DisplayInstruction> <DisclosureInstructionGrp>",
        "the whole order is shown, without its owner, so leave it out"),
    refused(ORDERS, "MatchIncrement",
        "leave it out, or for all or nothing send TimeInForce (59) 4", unless="0 1"),
    refused(ORDERS, "MaxPriceLevels",
        "leave it out, or for all or nothing send TimeInForce (59) 4", unless="0"),
    refused(ORDERS, "StopPx",
        "there are no stop orders, so send OrdType (40) 1 or 2 when it should trade", unless="0"),
    refused(ORDERS, "<TriggeringInstruction>", "send the request when it is due"),
    checked(ORDERS, "ExpireTime", "Only beside 59=0, 3 or 4, if the order will have ended by then.",
        check=order.expire_time),
    refused(ORDERS, "ExposureDuration",
        "send TimeInForce (59) 6 with ExpireDate (432), or cancel the order at that time",
        unless="0"),
    refused(ORDERS, "CashOrderQty OrderPercent OrderQty2", "give lots in OrderQty (38)",
        unless="0"),
    refused(f"{ORDERS} {FILINGS}", "QtyType", "give lots, with 1 (contracts)", unless="0 1"),
    refused(ORDERS, """PegOffsetValue DiscretionOffsetValue Price2 ParticipationRate
        PriceProtectionScope MaximumPriceDeviation""", "give one limit in Price (44)", unless="0"),
    refused(ORDERS, """<PegInstructions> <DiscretionInstructions> TargetStrategy
        TargetStrategyParameters <StrategyParametersGrp> <MatchingInstructions> <ValueChecksGrp>
        <TargetParties> RefOrderID RefClOrdID ReleaseInstruction ReleaseQty AuctionAllocationPct
        TradePriceNegotiationMethod UpfrontPriceType UpfrontPrice SwapPoints RiskFreeRate
        RelatedHighPrice RelatedLowPrice RelatedPriceSource <RateSource>""",
        "leave it out, and send a plain limit or market order"),
    refused(ORDERS, "SelfMatchPreventionID SelfMatchPreventionInstruction",
        "leave it out, and ask the operator for self_trade_prevention on the account"),
    checked(ORDERS, "OrderAttributeType", "Hidden: only with 2595=N.", values="9",
        check=order.not_hidden),
    refused(ORDERS, "CashMargin", "close with PositionEffect (77) C", unless="1 2"),
    refused(ORDERS, "MultiLegRptTypeReq", "use 1: a spread and its legs are both reported",
        unless="1"),
    refused(ORDERS, """MultilegModel MultilegPriceMethod AuctionType AuctionInstruction ThrottleInst
        DayBookingInst BookingUnit GTBookingInst OrderOwnershipIndicator""", "use 0", unless="0"),
    refused(f"{ORDERS} {FILINGS}", "BookingType", "use 0 (regular)", unless="0"),
    refused(f"{ORDERS} {FILINGS}", "ProcessCode", "give a trade up with 35=J", unless="0 1 6"),
    refused(f"{ORDERS} {FILINGS}", "TradePublishIndicator", "use 1", unless="1"),
    refused(ORDERS, "AllocHandlInst", "allocate the trade with 35=J", unless="1"),
    refused(ORDERS, "ForexReq", "use N", unless="N"),
    refused(ALL, "CopyMsgIndicator", _COPY, unless="N"),
    refused(f"{ORDERS} {FILINGS}", "SettlDate SettlDate2", "the contract fixes it, so omit it"),
    harmless(ORDERS, """OrderID OrigClOrdID SecondaryOrderID ClOrdLinkID ListID
        OrigOrdModTime IOIID QuoteID RefOrderIDSource DuplicateClOrdIDIndicator
        PrevClosePx CurrentWorkingPrice LocateReqd CoveredOrUncovered MinQtyMethod RoundingDirection
        RoundingModulus PreTradeAnonymity <OrderAttributeGrp> CancellationRights
        MoneyLaunderingStatus RegistID Designation ShortMarkingExemptIndicator
        ShortSaleExemptionReason AllocID AllocQty IndividualAllocID AllocAcctIDSource PreallocMethod
        AllocLegRefID CustodialLotID VersusPurchaseDate VersusPurchasePrice CurrentCostBasis
        OrdStatus ExecType ExecTransType ExecID CumQty LeavesQty AvgPx LastMkt LastCapacity
        MultiLegReportingType TradeInputSource TradeInputDevice OrderInputDevice OrderCategory
        LastQty LastPx GrossTradeAmt NetMoney AccruedInterestAmt""",
        "The sender's own references and records."),
    acted("q", "MassCancelRequestType", values="1 7"),
    refused_by_service("q", "MassCancelRequestType", "use 1 or 7", values="2 3 4 5 6 8 9 A B C"),
    acted("AF", "MassStatusReqType", values="1 7"),
    refused_by_service("AF", "MassStatusReqType", "use 1 or 7", values="2 3 4 5 6 8 9 10"),
    acted(MASS, "Account"),
    echoed("q", "ClOrdID"),
    echoed("AF", "MassStatusReqID"),
    refused(MASS, "<TargetParties> ClientID", "select by Symbol (55), Side (54) or Account (1)"),
)

_PARTIES = (
    acted(f"{ORDERS} {MASS}", "PartyRole", """The account, if 1 is absent. Otherwise
        they must agree.""", values="24 38", check=party.chosen_account,
        reason=RejectReason.UNKNOWN_ACCOUNT),
    acted("D AB", "PartyRole", "The customer. On an omnibus account there may be only one.",
        values="3", check=party.one_customer),
    acted(f"AE AL {QUERIES}", "PartyRole", """The account, if 1 is absent. Beside 1, it may not be
        another of the firm's.""", values="24 38"),
    acted("AD", "PartyRole", "The customer.", values="3"),
    acted("AN", "PartyRole", "The firm, for its clearer.", values="1"),
    acted("AE", "PartyRole NestedPartyRole", "As the filing describes.", values="1 3 17"),
    acted("J AT", "PartyRole NestedPartyRole", "As the filing describes.",
        values="3 13 14 38 96 98"),
    acted("AL", "PartyRole NestedPartyRole", "As the filing describes.", values="3 17 40 41"),
    refused(FILINGS, "PartyRole NestedPartyRole RootPartyRole", """it is only for a transfer, by
        35=AL; a counterparty names its own account""", values="40 41"),
    acted("AE", "RootPartyRole", "The counterparty.", values="17"),
    refused("AE", "RootPartyRole", "give it in the Parties (453) of the side that it is for",
        values="3 14 24 38 47 80 96 98"),
    acted("AL", "NestedPartyRole", "The receiver's account.", values="38"),
    of_account("J AT", _ROLES, "The account that takes the lots. It must agree with 79.",
        values="24", check=party.allocated_party),
    of_account(f"{ORDERS} AE AL", _ROLES, "The account that is booked.",
        values="24 38", check=party.booked_party),
    of_account(ORDERS, _ROLES, "Anything but another of the firm's accounts.",
        values="45 48 83 91 100 121", check=party.other_party),
    checked(f"{ORDERS} AE AL", _ROLES, "A give-up: only the firm itself or its clearer.",
        values="14 47 80 96 98", check=party.taker),
    checked(ORDERS, _ROLES, "No participant but the firm or its clearer.",
        values="4 97", check=party.clearing_party),
    checked("AD", "PartyRole", "The firm or its clearer.", values="1 4", check=party.own_firm),
    checked(f"{MASS} {QUERIES}", "PartyRole", "The firm, or the client that is in 115.",
        values="13", check=party.asking_client),
    refused("AD", "PartyRole", "trades are not kept by trader; select by account or customer",
        values="11 12 36"),
    harmless(f"{MASS} AN", "PartyRole", "The trader who asks. It selects nothing.",
        values="11 12 36"),
    checked(f"{MASS} AN", "PartyRole", "No participant but the firm or its clearer.",
        values="1 4", check=party.asking_firm),
    refused(ORDERS, _ROLES, "an order trades with anyone, so leave it out",
        values="17 37 40 41 56 57 84 85"),
    refused(f"{MASS} {QUERIES}", "PartyRole", "nothing is selected by it; select by Account (1)",
        values="3 5 14 17 18 37 39 40 41 45 48 56 57 83 84 85 91 96 98 100 121 126"),
    echoed(ORDERS, """PartyID PartyIDSource PartyRole PartyRoleQualifier PartySubID
        PartySubIDType""", "As far as the session's version has them."),
    acted(f"{MASS} {QUERIES} {FILINGS}", "PartyID"),
    acted(FILINGS, "NestedPartyID"),
    acted("AE", "RootPartyID"),
    harmless(ALL, "<Parties> <NestedParties> <NestedParties2> <NestedParties3> <RootParties>",
        "Any other party says who is behind the request."),
    of_account(f"{ORDERS} AE", "AllocAccount LegAccount LegAllocAccount",
        "The account that is booked.", check=party.booked_account),
    of_account(ORDERS, "ClearingAccount", "Anything but another of the firm's accounts.",
        check=party.other_account),
    checked(ORDERS, "ClearingFirm", "No participant but the firm or its clearer.",
        check=party.clearing_firm),
)

_INFORMATION = (
    acted("V", "MDReqID MarketDepth MDUpdateType AggregatedBook MDEntryType"),
    acted(f"{FEEDS} {LISTS} g {QUERIES}", "SubscriptionRequestType"),
    harmless("V", "Scope MDImplicitDelete ApplQueueMax FastMarketIndicator OpenCloseSettlFlag",
        "Each entry says what it is, and every delete is sent."),
    refused("V", "MDQuoteType QuoteType", "books hold only tradeable prices, so use 1",
        unless="1 4"),
    refused("V", "ApplQueueAction MDEntrySize", _OMIT, unless="0"),
    echoed(LISTS, "SecurityReqID"),
    acted("x", "SecurityListRequestType"),
    acted("c", "SecurityRequestType"),
    acted(LISTS, "TradingSessionID"),
    acted("e", "SecurityStatusReqID"),
    acted("g", "TradSesReqID TradingSessionID"),
    refused("g", "TradSesMethod", "use 1 (electronic)", unless="1"),
    harmless("g", "TradSesMode"),
    refused(f"{MASS} {FEEDS} {LISTS} g {QUERIES}", """TradingSessionID TradingSessionSubID
        MarketSegmentID MDStreamID SecurityListID SecurityListType SecurityListTypeSource
        SettlDate""", _NO_FILTER),
    refused(f"{MASS} {FEEDS} {LISTS} g {QUERIES}", "ExpirationCycle SettlType",
        "every contract's is 0, so leave it out", unless="0"),
    refused("c", "Side RatioQty UnderlyingMaturityDay", "name a listed spread in Symbol (55)"),
    acted("B", "Headline Text"),
    harmless("B", """OrigTime Urgency EncodedHeadline RoutingType RoutingID URLLink RawData NewsID
        NewsCategory LanguageCode <NewsRefGrp>"""),
    refused("B", "<Instrument> RelatdSym MaturityDay MarketSegmentID Account",
        "the kill switch covers all that a session trades, so leave it out"),
)

_CLEARING = (
    acted("AE", """TradeReportID TradeReportTransType TradeReportType TradeReportRefID
        SecondaryTradeReportRefID TrdType TransferReason LastQty LastPx"""),
    acted("AE", "TradeDate", """On a cash-market offset, the cash trade's date. On another filing or
        an acceptance it must be the trading day, or today's date."""),
    acted("AE", "TransBkdTime", "On a special trade. On any other it is the sender's record."),
    checked_by_service("AE", """ExecType OrdStatus TrdRptStatus TradeReportRejectReason RejectText
        ExecRestatementReason ExecRefID""", """On a filing or an acceptance, they may not say that
        it is cancelled, corrected or refused."""),
    checked_by_service("J AT", "AvgPx LastPx AllocAvgPx AllocPrice",
        "Where lots are moved or taken up: the trade's price, or `0`."),
    acted("J", "AllocAccount", "On a give-up it is the giver's record: the taker names its own."),
    acted(f"AE AL {QUERIES}", "Account ClearingBusinessDate"),
    acted("J", """AllocID AllocTransType AllocType AllocIntermedReqType RefAllocID SecondaryAllocID
        SecondaryExecID TrdMatchID TradeID Quantity AllocQty"""),
    acted("AT", "AllocID AllocReportID AllocStatus Quantity AllocAccount AllocQty"),
    acted("AL", """PosReqID PosTransType PosMaintAction OrigPosReqRefID PosMaintRptRefID PosType
        LongQty ShortQty PosQtyStatus AdjustmentType"""),
    acted(FILINGS, "Text EncodedText", "The reason."),
    acted("AD", """TradeRequestID TradeRequestType TradeDate TrdMatchID TradeID SecondaryExecID
        TrdType TransferReason"""),
    acted("AN", "PosReqID PosReqType"),
    checked("J AT", "AllocPositionEffect", "That in 77, whose default is `O`.",
        check=order.allocated_effect),
    refused_by_service("AD", "ClOrdID ExecID OrderID TradeReportID", "use TrdMatchID (880)"),
    refused(f"{QUERIES} AE", "ResponseTransportType", "use 0: answers come on this session",
        unless="0"),
    checked("AD", "TransactTime", "Only outside NoDates (580).", check=order.sent_at),
    refused("AD", "LastUpdateTime", "ask for a whole day, by TradeDate (75)"),
    checked("AD", "ExecType", "Only where trades are asked for.", values="F",
        check=order.of_trades),
    checked(QUERIES, "MatchStatus", "The same.", values="0", check=order.of_trades),
    refused(QUERIES, """SecondaryTradeReportID SecondaryTradeID FirmTradeID SecondaryFirmTradeID
        ExecType MatchStatus TrdSubType SecondaryTrdType TradeLinkID TimeBracket
        MultiLegReportingType TradeInputSource TradeInputDevice OffsetInstruction TradeHandlingInstr
        SettlSessSubID ResponseDestination ClientID""", _NO_FILTER),
    refused("AN", "SettlSessID", "positions are for a whole day, so use ITD or EOD",
        unless="ITD EOD"),
    refused(FILINGS, """ReversalIndicator AutoAcceptIndicator ContraryInstructionIndicator
        PriorSpreadIndicator""", "use N", unless="N"),
    refused(FILINGS, "LastFragment PublishTrdIndicator", "use Y", unless="Y"),
    refused(FILINGS, "AvgPxIndicator SideAvgPxIndicator AllocAvgPxIndicator",
        "each trade clears at its own price, so use 0", unless="0"),
    refused(FILINGS, "AsOfIndicator", "give the day in ClearingBusinessDate (715)", unless="0"),
    refused(FILINGS, "ClearingInstruction TradeClearingInstruction", "use 0 (normal)",
        unless="0 5 6 9 12 13"),
    refused(FILINGS, "ClearingIntention", "every trade is cleared, so use 1", unless="1"),
    refused("AE", "TradeAllocIndicator", "allocate with 35=J", unless="0"),
    refused("AE", "TrdSubType SideTrdSubType", "give the kind in TrdType (828), and a fixed price",
        values="7 41 43 51 52"),
    checked("AE", "SideLastQty", "That in 32.", check=order.traded_quantity),
    refused(FILINGS, """AllocPrice ThresholdAmount DifferentialPrice SidePriceDifferential
        ClearingTradePrice SideClearingTradePrice LastUpfrontPrice UpfrontPrice PriceMarkup
        LastParPx LastSpotRate LastForwardPoints LastSwapPoints AvgParPx CoveredQty""",
        "lots clear at the trade's price, so leave it out", unless="0"),
    refused(FILINGS, """OffsetInstruction TradeAllocGroupInstruction AvgPxGroupID SideAvgPxGroupID
        AllocAvgPxGroupID <AveragePriceDetail> AllocLinkType SideClearingTradePriceType
        TradePriceNegotiationMethod UpfrontPriceType <PositionAmountData> <TradeAllocAmtGrp>
        <PaymentGrp> <CollateralAmountGrp> <SideCollateralAmountGrp> <SettlInstructionsData>
        <SettlDetails> SettlInstMode AllocSettlInstType TerminationDate ResponseDestination""",
        "the rulebook decides how a trade is cleared and paid for, so leave it out"),
    refused(FILINGS, "<Stipulations>", "only a listed contract's terms apply, so leave it out"),
    harmless(FILINGS, """<TrdCapRptSideGrp> <AllocGrp> <AllocAckGrp> <OrdAllocGrp> <ExecAllocGrp>
        <PositionQty> <TradeQtyGrp> <RegulatoryTradeIDGrp> <TradePriceConditionGrp>
        <PriceQualifierGrp> <TransactionAttributeGrp> <TrdRepIndicatorsGrp> <AttachmentGrp>
        <MandatoryClearingJurisdictionGrp> <RateSource>""",
        "The rest of these is the sender's record of the trade, its orders and its fees."),
    harmless(FILINGS, """TradeRequestID TrdType TrdSubType SecondaryTrdType TertiaryTrdType ExecType
        TotNumTradeReports LastRptRequested UnsolicitedIndicator SubscriptionRequestType
        SecondaryTradeReportID TradeLinkID TrdMatchID TradeID SecondaryTradeID FirmTradeID
        SecondaryFirmTradeID PackageID TradeNumber ExecID ExecRefID SecondaryExecID OrdStatus
        ExecRestatementReason PreviouslyReported UnderlyingTradingSessionID
        UnderlyingTradingSessionSubID LastMkt TradeDate ClearingBusinessDate AvgPx AvgPxPrecision
        MultiLegReportingType TradeLegRefID MatchStatus MatchType ShortSaleReason TrdRptStatus
        AnonymousTradeIndicator AlgorithmicTradeIndicator TradeHandlingInstr OrigTradeHandlingInstr
        OrigTradeDate OrigTradeID OrigSecondaryTradeID RegulatoryTransactionType CrossType
        SettlSessID SettlSessSubID VenueType TaxonomyType CollateralizationValueDate LastQtyVariance
        LastQtyChanged LastMultipliedQty TotalTradeQty TotalTradeMultipliedQty MidPx
        CalculatedCcyLastQty SettlPriceFxRateCalc PricePrecision ClearingPortfolioID ValuationDate
        ValuationTime ValuationBusinessCenter UnderlyingSettlementDate ExecMethod Volatility
        TimeToExpiration DividendYield RiskFreeRate PriceDelta CurrencyRatio TierCode LastUpdateTime
        RndPx TZTransactTime ReportedPxDiff TotalGrossTradeAmt TradeReportRejectReason RejectText
        EncodedRejectText FeeMultiplier ClearedIndicator BackloadedTradeIndicator ConfirmationMethod
        MandatoryClearingIndicator MixedSwapIndicator MultiAssetSwapIndicator
        InternationalSwapIndicator OffMarketPriceIndicator VerificationMethod
        ClearingRequirementException IRSDirection RegulatoryReportTypeBusinessDate
        VoluntaryRegulatoryReport MultiJurisdictionReportingIndicator TradeCollateralization
        TradeContinuation TradeContingency TradeVersion HistoricalReportIndicator DeltaCrossed
        TradeContinuationText EncodedTradeContinuationText IntraFirmTradeIndicator
        RiskLimitCheckStatus AllocLinkID WaveNo BrokerOfCredit SecondaryAllocID
        AllocCancReplaceReason AllocIntermedReqType AllocTransType BookingRefID AllocNoOrdersType
        TotalAccruedInterestAmt LegalConfirm TotNoAllocs AllocRequestID FirmGroupID AllocRejCode
        AllocReportType ClientID""", "References, states and figures that follow from the terms."),
)

_THE_REST = (
    harmless(ALL, """TransactTime Text EncodedText HandlInst SecondaryClOrdID OrderRequestID
        ExecBroker AccountType AcctIDSource ClearingAccountType OrderCapacity Rule80A CustomerOrFirm
        CustOrderCapacity TradingCapacity OrderRestrictions OwnerType ManualOrderIndicator
        CustDirectedOrder CustOrderHandlingInst OrderHandlingInstSource OrderOrigination
        ContraOrderOrigination OriginatingDeptID ReceivingDeptID ReceivedDeptID
        RoutingArrangmentIndicator ContraRoutingArrangmentIndicator AffiliatedFirmsTradeIndicator
        OffshoreIndicator SolicitedFlag ComplianceID ComplianceText EncodedComplianceText
        RegulatoryReportType TradeReportingIndicator TradeOriginationDate ClearingFeeIndicator
        MessageEventSource Username Password RawData <CommissionData> <CommissionDataGrp>
        <TrdRegTimestamps> <TrdRegPublicationGrp> <ApplicationSequenceControl>""",
        "They say nothing about execution."),
    harmless(f"{FEEDS} {LISTS} g", "Account ClientID", "Everyone sees the same market."),
    refused(SELECTIONS, "<Instrument> <InstrumentExtension> <UndInstrmtGrp>",
        "nothing is selected by it; name a contract or product in Symbol (55)"),
    no_contract(ALL, """<Instrument> <InstrumentExtension> <UndInstrmtGrp> <FinancingDetails>
        <RelatedInstrumentGrp>""", "a listed future has no such term, so leave it out"),
    refused(ALL, "<LegOrdGrp> <InstrmtLegGrp> <TrdInstrmtLegGrp>",
        "leave it out, and name the contract or spread in Symbol (55)"),
    refused(ALL, "<Stipulations> <SpreadOrBenchmarkCurveData> <YieldData>",
        "only a listed contract's terms apply, so leave it out"),
)
# fmt: on

SECTIONS = {
    "Header": _HEADER,
    "Cancels and status requests": _ONE_ORDER,
    "Collateral inquiries and tenders": _COLLATERAL_AND_TENDERS,
    "The contract": _CONTRACT,
    "Orders and mass requests": _ORDERS,
    "Parties and accounts": _PARTIES,
    "Market data, reference data and News": _INFORMATION,
    "Clearing": _CLEARING,
    "Everything else": _THE_REST,
}
ROWS = tuple(row for rows in SECTIONS.values() for row in rows)
