"""What the gateway may read of the core: the types of its state, and functions that change nothing.

To change the state, submit a command to the engine.
"""

from matching.accounts.blotter import Blotter
from matching.accounts.clearing_house import ALLOWANCE_NS, CLEARING, ClearingHouse
from matching.accounts.positions import Portfolio
from matching.accounts.working_orders import ContractOrders, OrderSelection
from matching.base.names import plain_name
from matching.book.book import BookSide
from matching.book.breaker import Band
from matching.book.contract_book import ContractBook
from matching.book.itayose import Uncrossing
from matching.book.jobs import Job, Jobs
from matching.book.level import LevelTotals
from matching.book.phases import indicative, indicative_plan
from matching.book.product_state import ProductState
from matching.book.self_trades import LOOK_COST, AuctionPlan
from matching.book.sorted_levels import SUMS_A_LOOK, FrozenSide
from matching.clearing.checks import check_amount, check_contract, check_not_quarantined
from matching.clearing.collateral import (
    cash_in,
    fund_collateral,
    margin_collateral,
    value_of,
    worth,
)
from matching.clearing.daily_run.stages import STAGES, items_left
from matching.clearing.default.losses import CHARGES, DEPOSITS, simulate_default
from matching.clearing.delivery.deliveries import notice_cells
from matching.clearing.delivery.rice_index import FIGURES, compute_index, formula_for
from matching.clearing.filings.cases import find_case
from matching.clearing.filings.hours import RULES
from matching.clearing.margin.customer_cover import customers_surplus
from matching.clearing.margin.margin_terms import requirement_of
from matching.clearing.margin.requirement import rates_of
from matching.clearing.outages import has_deadline_near
from matching.clearing.trades import as_cleared, find_cleared_trade, firms_of, held_lots, trades_of
from matching.control.adoption_checks import check_members, check_partition, check_reference_data
from matching.control.doubts import IN_DOUBT
from matching.control.restricted_holders import restricted_holders
from matching.prices.bars import Bar
from matching.prices.investors import month_of, week_of
from matching.risk.context import RiskContext
from matching.risk.dma import reach_of
from matching.risk.eligibility import offers_dma
from matching.risk.holder_limits import SIDES
from matching.risk.holders import (
    COMMERCIAL,
    FUND,
    GENERAL,
    PARTICIPANT,
    Holder,
    HolderKind,
    holder_id,
    ties_of,
)
from matching.risk.position_limits import Exposure, direction
from matching.risk.position_reports import reportable_positions
from matching.risk.restrictions import party_of
from matching.state import Venue
from matching.trading.mass_cancel import check_listed, contracts_named
from matching.trading.operator_cancel import OperatorRemoval
from matching.trading.trading_day import NOTICES_KEPT_NS, trades_through_roll
from matching.trading.waiting import (
    books_for_mass_cancel,
    books_for_order,
    first_expiry,
    first_trading_job,
    job_before,
    job_before_amendment,
    job_before_ids,
    job_before_limits,
    job_before_mass_cancel,
    job_before_order,
    products_for_filing,
    would_sweep,
)
