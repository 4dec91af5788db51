"""General LPs and MIPs: the choice between the two trees and HiGHS."""
